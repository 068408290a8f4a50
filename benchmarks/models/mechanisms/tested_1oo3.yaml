# The right value comes from: periodic Markov chain.
name: Three channels whose tests often miss a failure
time_unit: h
components:
  unit:
    count: 3
    lifetime: Exponential(mean=1000000)
    repair: Exponential(mean=8)
    hidden: true
    maintenance:
    - {policy: inspection, every: 730, detection: 0.5, stagger: false}
fails_when: down(unit) >= 3
