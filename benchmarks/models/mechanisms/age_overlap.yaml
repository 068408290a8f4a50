# The right value comes from: renewal reward and product form of independent units.
name: Age replacements that take time, and may overlap
time_unit: h
components:
  unit:
    count: 4
    lifetime: Weibull(shape=3, scale=20000)
    repair: Lognormal(mean=24, sigma=0.7)
    maintenance:
    - {policy: age, age: 8000, duration: 'Uniform(low=2, high=6)'}
fails_when: down(unit) >= 3
