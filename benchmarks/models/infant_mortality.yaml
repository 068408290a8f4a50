# The right value comes from: product form of independent units.
name: 3 of 6 down, a repair person each
components:
  unit: {count: 6, lifetime: 'Weibull(shape=0.6, mean=50000)', repair: 'Uniform(low=2, high=10)'}
fails_when: down(unit) >= 3
