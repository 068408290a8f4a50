# The right value comes from: renewal equation of each independent unit, on a grid; the expected number of
# system failures stands for the chance of one.
name: A plant of units of very different ages
time_unit: h
components:
  u0: {count: 1, lifetime: 'Weibull(shape=4, scale=40000)', repair: 'Lognormal(mean=24, sigma=0.6)', initial_age: 0}
  u1: {count: 1, lifetime: 'Weibull(shape=4, scale=40000)', repair: 'Lognormal(mean=24, sigma=0.6)', initial_age: 10000}
  u2: {count: 1, lifetime: 'Weibull(shape=4, scale=40000)', repair: 'Lognormal(mean=24, sigma=0.6)', initial_age: 25000}
  u3: {count: 1, lifetime: 'Weibull(shape=4, scale=40000)', repair: 'Lognormal(mean=24, sigma=0.6)', initial_age: 40000}
fails_when: down(u0, u1, u2, u3) >= 3
