# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Data is out of reach when several hosts each have a drive down; rebuilds share a few slots
time_unit: h
crews:
  team: {size: 2}
components:
  host0: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host1: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host2: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host3: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host4: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host5: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host6: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host7: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host8: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host9: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host10: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host11: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host12: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host13: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host14: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host15: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host16: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host17: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host18: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host19: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host20: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host21: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host22: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
  host23: {count: 12, lifetime: 'Weibull(shape=1.2, scale=300000)', repair: Exponential(mean=24), crew: team}
fails_when: at_least(4, down(host0) >= 1, down(host1) >= 1, down(host2) >= 1, down(host3) >= 1, down(host4) >= 1,
  down(host5) >= 1, down(host6) >= 1, down(host7) >= 1, down(host8) >= 1, down(host9) >= 1, down(host10) >= 1, down(host11)
  >= 1, down(host12) >= 1, down(host13) >= 1, down(host14) >= 1, down(host15) >= 1, down(host16) >= 1, down(host17)
  >= 1, down(host18) >= 1, down(host19) >= 1, down(host20) >= 1, down(host21) >= 1, down(host22) >= 1, down(host23)
  >= 1)
