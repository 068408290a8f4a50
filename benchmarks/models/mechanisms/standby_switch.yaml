# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: Cold or warm spares that may fail to start; one repair person
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 4, lifetime: Exponential(mean=5000), repair: 'Lognormal(mean=12, sigma=0.8)', crew: team, active: 1,
    standby_factor: 0, switch_failure: 0.002}
fails_when: down(unit) >= 4
