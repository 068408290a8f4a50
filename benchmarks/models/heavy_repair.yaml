# The right value comes from: product form of independent units.
name: 3 of 4 down, a repair person each
components:
  unit: {count: 4, lifetime: 'Weibull(shape=2, mean=30000)', repair: 'Lognormal(mean=4, sigma=1.5)'}
fails_when: down(unit) >= 3
