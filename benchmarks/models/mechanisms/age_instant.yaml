# The right value comes from: renewal reward and product form of independent units.
name: Wearing parts swapped on line well before they wear out
time_unit: h
components:
  unit:
    count: 4
    lifetime: Weibull(shape=5, scale=20000)
    repair: Lognormal(mean=24, sigma=0.7)
    maintenance:
    - {policy: age, age: 8000}
fails_when: down(unit) >= 3
