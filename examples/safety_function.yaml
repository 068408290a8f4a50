# A safety function: sensors that vote two out of three, a logic solver, and two valves of which one suffices.
# Dangerous failures stay hidden until a proof test. The long-run unavailability is the average probability of
# failure on demand (PFDavg). The numbers are made up.
#
#   desim-rel run safety_function.yaml --measure unavailability
#   desim-rel run safety_function.yaml --measure unavailability --set test_interval=4380
name: Overpressure trip
time_unit: h
parameters:
  test_interval: 8760
  sensor_rate: 1.0e-6
  solver_rate: 1.0e-8
  valve_rate: 3.0e-6
  beta: 0.05  # the share of a valve's failures that strike both valves
components:
  sensor:
    count: 3
    lifetime: Exponential(rate=sensor_rate)
    repair: 8
    hidden: true
    maintenance: &proof_test
      - {policy: inspection, every: test_interval}
  solver:
    lifetime: Exponential(rate=solver_rate)
    repair: 8
    hidden: true
    maintenance: *proof_test
  valve:
    count: 2
    lifetime: Exponential(rate=(1 - beta) * valve_rate)
    repair: 24
    hidden: true
    maintenance: *proof_test
shocks:
  common_cause:
    interval: Exponential(rate=beta * valve_rate)
    hits:
      - {to: valve, count: 2}
fails_when: up(sensor) < 2 or up(solver) == 0 or up(valve) == 0
