# The right value comes from: product form of independent units.
name: 9 of 20 down, a repair person each
components:
  unit: {count: 20, lifetime: 'Weibull(shape=1.25, mean=1000)', repair: 'Lognormal(mean=1, sigma=1)'}
fails_when: down(unit) >= 9
