# The right value comes from: periodic Markov chain.
name: Repairs in office hours only
time_unit: h
crews:
  team:
    size: 1
    shifts:
      period: 168
      windows:
      - [8, 17]
      - [32, 41]
      - [56, 65]
      - [80, 89]
      - [104, 113]
components:
  unit: {count: 5, lifetime: Exponential(mean=20000), repair: Exponential(mean=4), crew: team}
fails_when: down(unit) >= 4
