# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: One repair in ten thousand takes months, and holds the only repair person; a monthly walk-round finds nothing
time_unit: h
crews:
  team: {size: 1}
components:
  unit:
    count: 4
    lifetime: Exponential(mean=50000)
    repair: Hyperexponential(probabilities=[0.9999, 0.0001], means=[4, 1000])
    crew: team
    maintenance:
    - {policy: inspection, every: 720}
fails_when: down(unit) >= 4
