# The right value comes from: renewal reward and product form of independent units.
name: A unit that has just been repaired is the likeliest to fail
time_unit: h
components:
  unit: {count: 5, lifetime: 'Weibull(shape=0.5, scale=10000)', repair: 'Lognormal(mean=12, sigma=0.6)'}
fails_when: down(unit) >= 4
