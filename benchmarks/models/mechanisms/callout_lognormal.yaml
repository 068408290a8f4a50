# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: A remote station whose crew's travel time has a long tail
time_unit: h
crews:
  team: {size: 1, call_out: 'Lognormal(mean=12, sigma=1.5)'}
components:
  unit: {count: 3, lifetime: Exponential(mean=30000), repair: 'Lognormal(mean=6, sigma=0.5)', crew: team}
fails_when: down(unit) >= 3
