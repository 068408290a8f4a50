# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: The crew comes within hours, unless the site is cut off for weeks
time_unit: h
crews:
  team: {size: 1, call_out: 'Hyperexponential(probabilities=[0.999, 0.001], means=[3, 500])'}
components:
  unit: {count: 4, lifetime: Exponential(mean=40000), repair: 'Lognormal(mean=8, sigma=0.6)', crew: team}
fails_when: down(unit) >= 4
