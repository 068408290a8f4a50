# The right value comes from: product form of independent units.
name: 35 of 1000 down, a repair person each
components:
  unit: {count: 1000, lifetime: 'Weibull(shape=1.5, mean=1000)', repair: 'Gamma(shape=2, mean=10)'}
fails_when: down(unit) >= 35
