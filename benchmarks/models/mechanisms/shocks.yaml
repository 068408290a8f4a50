# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: Surges, each of which may take several units; one repair person
time_unit: h
crews:
  team: {size: 1}
shocks:
  surge:
    interval: Exponential(mean=500000)
    hits:
    - {to: unit, probability: 0.05}
    - {to: unit, probability: 0.05}
    - {to: unit, probability: 0.05}
    - {to: unit, probability: 0.05}
    - {to: unit, probability: 0.05}
    - {to: unit, probability: 0.05}
components:
  unit: {count: 6, lifetime: Exponential(mean=50000), repair: 'Lognormal(mean=12, sigma=0.8)', crew: team}
fails_when: down(unit) >= 5
