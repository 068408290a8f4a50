# The right value comes from: chain of ages at failure; product form.
name: A repair takes only a share off the age
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=3, scale=20000)', repair: 'Lognormal(mean=24, sigma=0.6)', restoration: 0.5}
fails_when: down(unit) >= 3
