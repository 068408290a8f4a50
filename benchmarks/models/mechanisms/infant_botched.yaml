# The right value comes from: renewal reward and product form of independent units.
name: A few repairs are botched, and last only hours
time_unit: h
components:
  unit: {count: 4, lifetime: 'Hyperexponential(probabilities=[0.95, 0.05], means=[50000, 5])', repair: 'Lognormal(mean=12,
      sigma=0.6)'}
fails_when: down(unit) >= 3
