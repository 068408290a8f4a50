# An offshore wind farm. A boat resets the turbines' minor faults when the sea allows. A gearbox shows a defect
# some months before it fails; if an inspection finds it, a small job renews it, and otherwise it takes a crane
# ship, which is hired for a fixed time once two wait. The reward is the mean output in MW. The numbers are
# made up.
#
#   desim-rel run wind_farm.yaml --measure reward
#   desim-rel run wind_farm.yaml --measure cost_rate --set inspect_every=2190
#   desim-rel run wind_farm.yaml --measure present_cost --time 175200
name: Offshore wind farm
time_unit: h
discount_rate: log(1.06) / 8760  # 6% a year
parameters:
  turbines: 20
  rating: 8  # MW
  inspect_every: 4380
profiles:
  # The share of the rating that the wind gives, for five days at a time.
  wind: {step: 120, values: [0.3, 0.5, 0.9, 0.6, 0.2, 0.1, 0.4, 1.0, 0.9, 0.5, 0.3, 0.2]}
crews:
  boat:
    size: 2
    hourly_cost: 400
    available_when: wind < 0.8
  crane_ship:
    start_at: 2
    call_out: Triangular(low=500, mode=1000, high=2500)
    call_out_cost: 400000
    charter: 480
    hourly_cost: 5000
    available_when: wind < 0.6
subsystems:
  turbine:
    count: turbines
    components:
      controls:
        lifetime: Exponential(mean=1500)
        repair: Lognormal(mean=6, sd=4)
        crew: boat
        ageing_speed: running
      gearbox:
        lifetime: Weibull(shape=2, mean=70000)
        pf_interval: Gamma(shape=3, mean=4000)
        ageing_speed: running * 2 * wind  # it wears with the load
        repair: 60
        crew: crane_ship
        failure_cost: 500000
        maintenance:
          - policy: inspection
            every: inspect_every
            detection: 0.8
            crew: boat
            cost: 3000
            renewal_duration: 36
            renewal_cost: 120000
    define:
      running: series(controls, gearbox)
    works_when: running
works_when: up(turbine) >= 0.8 * turbines
reward: rating * wind * up(turbine)
