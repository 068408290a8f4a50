# The right value comes from: renewal reward and product form of independent units.
name: A small loss for each unit down, and a vast one in a blackout
time_unit: h
reward: down(unit) + 10000000000 * (down(unit) >= 4)
components:
  unit: {count: 5, lifetime: 'Weibull(shape=2, scale=20000)', repair: 'Lognormal(mean=24, sigma=0.7)'}
fails_when: down(unit) >= 4
