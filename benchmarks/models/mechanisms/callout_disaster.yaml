# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: The crew comes within hours, but for one call in a hundred thousand
time_unit: h
crews:
  team: {size: 1, call_out: 'Hyperexponential(probabilities=[0.99999, 1e-05], means=[4, 300])'}
components:
  unit: {count: 4, lifetime: Exponential(mean=50000), repair: 'Lognormal(mean=8, sigma=0.6)', crew: team}
fails_when: down(unit) >= 4
