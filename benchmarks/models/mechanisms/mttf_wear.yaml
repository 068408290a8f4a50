# The right value comes from: product-form MTBF: failures of the system do not cluster.
name: Mean time to the loss of all of a group of wearing units
time_unit: h
components:
  unit: {count: 3, lifetime: 'Weibull(shape=3, scale=20000)', repair: 'Lognormal(mean=12, sigma=0.7)'}
fails_when: down(unit) >= 3
