# The right value comes from: lumped Markov chain.
name: Data is lost when several hosts each have a drive down
time_unit: h
components:
  host0: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host1: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host2: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host3: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host4: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host5: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host6: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host7: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host8: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host9: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host10: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host11: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host12: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host13: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host14: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host15: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host16: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host17: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host18: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host19: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host20: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host21: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host22: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
  host23: {count: 12, lifetime: Exponential(mean=292000), repair: Exponential(mean=24)}
fails_when: at_least(4, down(host0) >= 1, down(host1) >= 1, down(host2) >= 1, down(host3) >= 1, down(host4) >= 1,
  down(host5) >= 1, down(host6) >= 1, down(host7) >= 1, down(host8) >= 1, down(host9) >= 1, down(host10) >= 1, down(host11)
  >= 1, down(host12) >= 1, down(host13) >= 1, down(host14) >= 1, down(host15) >= 1, down(host16) >= 1, down(host17)
  >= 1, down(host18) >= 1, down(host19) >= 1, down(host20) >= 1, down(host21) >= 1, down(host22) >= 1, down(host23)
  >= 1)
