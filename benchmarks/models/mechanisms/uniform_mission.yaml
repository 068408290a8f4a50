# The right value comes from: renewal equation of each independent unit, on a grid; the expected number of
# system failures stands for the chance of one.
name: A mission from new that just reaches the shortest possible life
time_unit: h
components:
  unit: {count: 4, lifetime: 'Uniform(low=4000, high=6000)', repair: 'Lognormal(mean=4, sigma=0.5)'}
fails_when: down(unit) >= 4
