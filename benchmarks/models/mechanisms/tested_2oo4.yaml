# The right value comes from: periodic Markov chain.
name: Two of four channels needed, with staggered imperfect tests and a beta factor
time_unit: h
components:
  unit:
    count: 4
    lifetime: Exponential(mean=2000000)
    repair: Exponential(mean=8)
    hidden: true
    maintenance:
    - {policy: inspection, every: 4380, detection: 0.9, stagger: true}
    propagates:
    - {to: unit, count: 3, probability: 0.0001}
fails_when: down(unit) >= 3
