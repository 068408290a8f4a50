# The right value comes from: Markov chain with repair stages.
name: The crew is called once 2 units wait
time_unit: h
crews:
  team: {size: 1, start_at: 2}
components:
  unit: {count: 8, lifetime: Exponential(mean=20000), repair: 'Erlang(stages=3, mean=4)', crew: team}
fails_when: down(unit) >= 5
