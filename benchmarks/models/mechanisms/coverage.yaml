# The right value comes from: renewal reward and product form of independent units.
name: A failure that is not contained rivals the loss of redundancy
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=1.5, scale=50000)', repair: 'Lognormal(mean=8, sigma=0.8)', coverage: 0.9999999}
fails_when: down(unit) >= 3
