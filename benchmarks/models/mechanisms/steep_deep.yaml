# The right value comes from: renewal reward and product form of independent units.
name: Sharp wear-out in a deep cut
time_unit: h
components:
  unit: {count: 8, lifetime: 'Weibull(shape=6, scale=20000)', repair: 'Lognormal(mean=24, sigma=0.6)'}
fails_when: down(unit) >= 5
