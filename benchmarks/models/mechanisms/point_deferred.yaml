# The right value comes from: periodic Markov chain.
name: Down at one instant, where the crew comes only for several jobs and works by day
time_unit: h
crews:
  team:
    size: 1
    start_at: 2
    shifts:
      period: 24
      windows:
      - [8, 18]
components:
  unit: {count: 6, lifetime: Exponential(mean=30000), repair: Exponential(mean=6), crew: team}
fails_when: down(unit) >= 5
