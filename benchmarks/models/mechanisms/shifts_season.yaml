# The right value comes from: periodic Markov chain.
name: A site that cannot be reached in winter
time_unit: h
crews:
  team:
    size: 1
    shifts:
      period: 8760
      windows:
      - [0, 6500]
components:
  unit: {count: 4, lifetime: Exponential(mean=200000), repair: Exponential(mean=12), crew: team}
fails_when: down(unit) >= 4
