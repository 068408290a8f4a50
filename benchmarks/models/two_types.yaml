# The right value comes from: Markov chain.
name: Two unit types, one repair person, preemptive priority
parameters: {eps: 1.0e-08, power: 2, a: 0.25}
crews:
  team: {size: 1, preemption: resume}
components:
  one: {count: 3, lifetime: Exponential(rate=eps), repair: Exponential(rate=1), crew: team, priority: 2}
  two: {count: 2, lifetime: Exponential(rate=eps ** power), repair: Exponential(rate=1), crew: team, priority: 1, propagates: [{to: one, count: 2, probability: a}]}
fails_when: up(one) == 0 or up(two) == 0
