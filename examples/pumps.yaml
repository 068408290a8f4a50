# A first model: three pumps that wear out, one of which is enough, and one repair person.
# The numbers are made up.
#
#   desim-rel run pumps.yaml --measure unreliability --time 8760
#   desim-rel run pumps.yaml --measure unavailability --set pump_life=8000
name: Cooling pumps
time_unit: h
parameters:
  pump_life: 5000
  repair_time: 8
crews:
  team: {size: 1}
components:
  pump:
    count: 3
    lifetime: Weibull(shape=2.5, mean=pump_life)  # a shape above 1 means wear
    repair: Lognormal(mean=repair_time, sigma=0.7)
    crew: team
fails_when: up(pump) < 1
