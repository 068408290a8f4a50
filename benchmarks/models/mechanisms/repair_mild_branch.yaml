# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: One repair in ten thousand takes days, which hardly shows in the variance
time_unit: h
crews:
  team: {size: 1, call_out: 'Uniform(low=0.5, high=1.5)'}
components:
  unit: {count: 4, lifetime: Exponential(mean=50000), repair: 'Hyperexponential(probabilities=[0.9999, 0.0001],
      means=[4, 150])', crew: team}
fails_when: down(unit) >= 4
