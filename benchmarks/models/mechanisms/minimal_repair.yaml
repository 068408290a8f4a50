# The right value comes from: renewal reward and product form of independent units.
name: Minimal repairs until a swap at a fixed age
time_unit: h
components:
  unit:
    count: 4
    lifetime: Weibull(shape=3, scale=10000)
    repair: Lognormal(mean=12, sigma=0.6)
    restoration: 0
    maintenance:
    - {policy: age, age: 15000}
fails_when: down(unit) >= 3
