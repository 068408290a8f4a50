# The right value comes from: binomial law.
name: A craft that cannot be repaired
time_unit: h
components:
  unit: {count: 8, lifetime: 'Weibull(shape=4, scale=50000)'}
fails_when: down(unit) >= 5
