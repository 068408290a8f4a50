# The right value comes from: renewal reward.
name: Running costs, of which a rare destructive failure mode is a large part
time_unit: h
components:
  unit:
    count: 3
    lifetime: Weibull(shape=2, scale=20000)
    repair: Lognormal(mean=12, sigma=0.7)
    modes:
    - {name: wear, probability: 0.9999999, failure_cost: 2000}
    - {name: burst, probability: 1.0e-07, failure_cost: 10000000000}
fails_when: down(unit) >= 3
