# The right value comes from: renewal equation of each independent unit, on a grid.
name: Down at one instant, after several lifetimes
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=3, scale=10000)', repair: 'Lognormal(mean=12, sigma=0.7)'}
fails_when: down(unit) >= 3
