# The right value comes from: renewal equation of each independent unit, on a grid.
name: Early failures in the first weeks
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=0.5, scale=500000)', repair: 'Lognormal(mean=8, sigma=0.6)'}
fails_when: down(unit) >= 3
