# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: Repair times with a very long tail; one repair person
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 4, lifetime: Exponential(mean=100000), repair: 'Lognormal(mean=8, sigma=2)', crew: team}
fails_when: down(unit) >= 4
