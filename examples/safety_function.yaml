# A safety function: sensors that vote two out of three, a logic solver, and two valves of which one suffices.
# Dangerous failures stay hidden until a test. A partial stroke finds a valve that is stuck, but only the proof
# test finds one that leaks. The long-run unavailability is the average probability of failure on demand
# (PFDavg). The numbers are made up.
#
#   desim-rel run safety_function.yaml --measure unavailability
#   desim-rel run safety_function.yaml --measure unavailability --set test_interval=4380
name: Overpressure trip
time_unit: h
parameters:
  test_interval: 8760
  stroke_interval: 2190
  sensor_rate: 1.0e-6
  solver_rate: 1.0e-8
  valve_rate: 3.0e-6
  stuck_share: 0.6  # of a valve's failures
  beta: 0.05  # the share of a valve's failures that strike both valves
components:
  sensor:
    count: 3
    lifetime: Exponential(rate=sensor_rate)
    repair: 8
    hidden: true
    maintenance:
      - &proof_test {policy: inspection, every: test_interval}
  solver:
    lifetime: Exponential(rate=solver_rate)
    repair: 8
    hidden: true
    maintenance: [*proof_test]
  valve:
    count: 2
    lifetime: Exponential(rate=(1 - beta) * valve_rate)
    repair: 24
    hidden: true
    modes:
      - {name: stuck, probability: stuck_share}
      - {name: leaking, probability: 1 - stuck_share}
    maintenance:
      - {policy: inspection, every: stroke_interval, reveals: [stuck]}
      - *proof_test
shocks:
  # A common cause fails both valves in the same way, so each mode has its own.
  both_stick:
    interval: Exponential(rate=beta * stuck_share * valve_rate)
    hits:
      - {to: valve, count: 2, mode: stuck}
  both_leak:
    interval: Exponential(rate=beta * (1 - stuck_share) * valve_rate)
    hits:
      - {to: valve, count: 2, mode: leaking}
works_when: series(k_out_of_n(2, sensor), solver, parallel(valve))
