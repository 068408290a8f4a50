# A pumping station with a standby pump, a crew that works shifts, a stock of parts, and costs.
# Overhauling early wastes parts and overhauling late brings failures, so an age in between costs least:
# about 4,500 h. The numbers are made up.
#
#   desim-rel run pumping_station.yaml --measure cost_rate
#   desim-rel run pumping_station.yaml --measure unavailability --set kits=1
name: Pumping station
time_unit: h
parameters:
  replace_at: 6000  # running hours between overhauls
  pump_life: 8000
  kits: 2
crews:
  fitters:
    size: 1
    call_out: Uniform(low=1, high=3)
    call_out_cost: 150
    hourly_cost: 80
    # Every day from 06:00 to 22:00. A job in hand is finished.
    shifts: {period: 24, windows: [[6, 22]], overtime: true}
stocks:
  # Each repair and each overhaul takes a kit, and one is ordered in its place.
  rebuild_kits:
    initial: kits
    lead_time: Uniform(low=120, high=240)
    part_cost: 900
    holding_cost: 0.02  # for each kit and hour
components:
  pump:
    count: 3
    active: 2  # the third is a cold spare, which does not age
    lifetime: Weibull(shape=3, mean=pump_life)
    ageing_speed: 1 + (running == 1)  # a pump that is left alone runs flat out
    repair: Lognormal(mean=16, sigma=0.5)
    crew: fitters
    stock: rebuild_kits
    failure_cost: 6000
    maintenance:
      - policy: age
        age: replace_at
        duration: Uniform(low=3, high=5)
        cost: 300
        crew: fitters
        priority: 1  # repairs, at 0, come first
        postpone: true  # never stop the station for an overhaul
define:
  running: min(up(pump), 2)
works_when: running == 2
downtime_cost: 2000  # for each hour that the station is short of pumps
reward: running / 2  # the share of the full flow
