# The right value comes from: renewal equation of each independent unit, on a grid; the expected number of
# system failures stands for the chance of one.
name: A mission from new that ends as wear-out begins
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=5, scale=10000)', repair: 'Lognormal(mean=24, sigma=0.6)'}
fails_when: down(unit) >= 3
