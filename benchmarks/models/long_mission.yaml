# The right value comes from: Markov chain with life stages.
name: A mission of many lifetimes
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 4, lifetime: 'Erlang(stages=2, mean=1000)', repair: Exponential(mean=0.5), crew: team}
fails_when: down(unit) >= 3
