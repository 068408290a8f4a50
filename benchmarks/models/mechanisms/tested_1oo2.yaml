# The right value comes from: periodic Markov chain.
name: Two channels with imperfect proof tests and a common cause
time_unit: h
shocks:
  common:
    interval: Exponential(mean=400000000)
    hits:
    - {to: unit, count: 2}
components:
  unit:
    count: 2
    lifetime: Exponential(mean=2000000)
    repair: Exponential(mean=8)
    hidden: true
    maintenance:
    - {policy: inspection, every: 2190, detection: 0.9, stagger: false}
fails_when: down(unit) >= 2
