# The right value comes from: periodic Markov chain.
name: Diagnostics catch nearly every failure; the rest wait for the overhaul
time_unit: h
components:
  unit:
    count: 3
    lifetime: Exponential(mean=50000)
    repair: Exponential(mean=8)
    modes:
    - {name: seen, probability: 0.998}
    - {name: unseen, probability: 0.002, hidden: true}
    maintenance:
    - {policy: inspection, every: 17520}
fails_when: down(unit) >= 3
