# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Parallel trains, each a long series of pairs, with one crew
time_unit: h
crews:
  team: {size: 2}
components:
  t0s0: {count: 2, lifetime: 'Weibull(shape=1.5, scale=20000)', repair: Exponential(mean=8), crew: team}
  t0s1: {count: 2, lifetime: 'Weibull(shape=2.0, scale=20173)', repair: Exponential(mean=8), crew: team}
  t0s2: {count: 2, lifetime: 'Weibull(shape=2.5, scale=20346)', repair: Exponential(mean=8), crew: team}
  t0s3: {count: 2, lifetime: 'Weibull(shape=1.5, scale=20519)', repair: Exponential(mean=8), crew: team}
  t0s4: {count: 2, lifetime: 'Weibull(shape=2.0, scale=20692)', repair: Exponential(mean=8), crew: team}
  t0s5: {count: 2, lifetime: 'Weibull(shape=2.5, scale=20865)', repair: Exponential(mean=8), crew: team}
  t0s6: {count: 2, lifetime: 'Weibull(shape=1.5, scale=21038)', repair: Exponential(mean=8), crew: team}
  t0s7: {count: 2, lifetime: 'Weibull(shape=2.0, scale=21211)', repair: Exponential(mean=8), crew: team}
  t0s8: {count: 2, lifetime: 'Weibull(shape=2.5, scale=21384)', repair: Exponential(mean=8), crew: team}
  t0s9: {count: 2, lifetime: 'Weibull(shape=1.5, scale=21557)', repair: Exponential(mean=8), crew: team}
  t0s10: {count: 2, lifetime: 'Weibull(shape=2.0, scale=21730)', repair: Exponential(mean=8), crew: team}
  t0s11: {count: 2, lifetime: 'Weibull(shape=2.5, scale=21903)', repair: Exponential(mean=8), crew: team}
  t0s12: {count: 2, lifetime: 'Weibull(shape=1.5, scale=22076)', repair: Exponential(mean=8), crew: team}
  t0s13: {count: 2, lifetime: 'Weibull(shape=2.0, scale=22249)', repair: Exponential(mean=8), crew: team}
  t0s14: {count: 2, lifetime: 'Weibull(shape=2.5, scale=22422)', repair: Exponential(mean=8), crew: team}
  t0s15: {count: 2, lifetime: 'Weibull(shape=1.5, scale=22595)', repair: Exponential(mean=8), crew: team}
  t0s16: {count: 2, lifetime: 'Weibull(shape=2.0, scale=22768)', repair: Exponential(mean=8), crew: team}
  t0s17: {count: 2, lifetime: 'Weibull(shape=2.5, scale=22941)', repair: Exponential(mean=8), crew: team}
  t0s18: {count: 2, lifetime: 'Weibull(shape=1.5, scale=23114)', repair: Exponential(mean=8), crew: team}
  t0s19: {count: 2, lifetime: 'Weibull(shape=2.0, scale=23287)', repair: Exponential(mean=8), crew: team}
  t0s20: {count: 2, lifetime: 'Weibull(shape=2.5, scale=23460)', repair: Exponential(mean=8), crew: team}
  t0s21: {count: 2, lifetime: 'Weibull(shape=1.5, scale=23633)', repair: Exponential(mean=8), crew: team}
  t0s22: {count: 2, lifetime: 'Weibull(shape=2.0, scale=23806)', repair: Exponential(mean=8), crew: team}
  t0s23: {count: 2, lifetime: 'Weibull(shape=2.5, scale=23979)', repair: Exponential(mean=8), crew: team}
  t0s24: {count: 2, lifetime: 'Weibull(shape=1.5, scale=24152)', repair: Exponential(mean=8), crew: team}
  t0s25: {count: 2, lifetime: 'Weibull(shape=2.0, scale=24325)', repair: Exponential(mean=8), crew: team}
  t0s26: {count: 2, lifetime: 'Weibull(shape=2.5, scale=24498)', repair: Exponential(mean=8), crew: team}
  t0s27: {count: 2, lifetime: 'Weibull(shape=1.5, scale=24671)', repair: Exponential(mean=8), crew: team}
  t0s28: {count: 2, lifetime: 'Weibull(shape=2.0, scale=24844)', repair: Exponential(mean=8), crew: team}
  t0s29: {count: 2, lifetime: 'Weibull(shape=2.5, scale=25017)', repair: Exponential(mean=8), crew: team}
  t0s30: {count: 2, lifetime: 'Weibull(shape=1.5, scale=25190)', repair: Exponential(mean=8), crew: team}
  t0s31: {count: 2, lifetime: 'Weibull(shape=2.0, scale=25363)', repair: Exponential(mean=8), crew: team}
  t0s32: {count: 2, lifetime: 'Weibull(shape=2.5, scale=25536)', repair: Exponential(mean=8), crew: team}
  t0s33: {count: 2, lifetime: 'Weibull(shape=1.5, scale=25709)', repair: Exponential(mean=8), crew: team}
  t0s34: {count: 2, lifetime: 'Weibull(shape=2.0, scale=25882)', repair: Exponential(mean=8), crew: team}
  t0s35: {count: 2, lifetime: 'Weibull(shape=2.5, scale=26055)', repair: Exponential(mean=8), crew: team}
  t0s36: {count: 2, lifetime: 'Weibull(shape=1.5, scale=26228)', repair: Exponential(mean=8), crew: team}
  t0s37: {count: 2, lifetime: 'Weibull(shape=2.0, scale=26401)', repair: Exponential(mean=8), crew: team}
  t0s38: {count: 2, lifetime: 'Weibull(shape=2.5, scale=26574)', repair: Exponential(mean=8), crew: team}
  t0s39: {count: 2, lifetime: 'Weibull(shape=1.5, scale=26747)', repair: Exponential(mean=8), crew: team}
  t0s40: {count: 2, lifetime: 'Weibull(shape=2.0, scale=26920)', repair: Exponential(mean=8), crew: team}
  t0s41: {count: 2, lifetime: 'Weibull(shape=2.5, scale=27093)', repair: Exponential(mean=8), crew: team}
  t0s42: {count: 2, lifetime: 'Weibull(shape=1.5, scale=27266)', repair: Exponential(mean=8), crew: team}
  t0s43: {count: 2, lifetime: 'Weibull(shape=2.0, scale=27439)', repair: Exponential(mean=8), crew: team}
  t0s44: {count: 2, lifetime: 'Weibull(shape=2.5, scale=27612)', repair: Exponential(mean=8), crew: team}
  t0s45: {count: 2, lifetime: 'Weibull(shape=1.5, scale=27785)', repair: Exponential(mean=8), crew: team}
  t0s46: {count: 2, lifetime: 'Weibull(shape=2.0, scale=27958)', repair: Exponential(mean=8), crew: team}
  t0s47: {count: 2, lifetime: 'Weibull(shape=2.5, scale=28131)', repair: Exponential(mean=8), crew: team}
  t0s48: {count: 2, lifetime: 'Weibull(shape=1.5, scale=28304)', repair: Exponential(mean=8), crew: team}
  t0s49: {count: 2, lifetime: 'Weibull(shape=2.0, scale=28477)', repair: Exponential(mean=8), crew: team}
  t0s50: {count: 2, lifetime: 'Weibull(shape=2.5, scale=28650)', repair: Exponential(mean=8), crew: team}
  t0s51: {count: 2, lifetime: 'Weibull(shape=1.5, scale=28823)', repair: Exponential(mean=8), crew: team}
  t0s52: {count: 2, lifetime: 'Weibull(shape=2.0, scale=28996)', repair: Exponential(mean=8), crew: team}
  t0s53: {count: 2, lifetime: 'Weibull(shape=2.5, scale=29169)', repair: Exponential(mean=8), crew: team}
  t0s54: {count: 2, lifetime: 'Weibull(shape=1.5, scale=29342)', repair: Exponential(mean=8), crew: team}
  t0s55: {count: 2, lifetime: 'Weibull(shape=2.0, scale=29515)', repair: Exponential(mean=8), crew: team}
  t0s56: {count: 2, lifetime: 'Weibull(shape=2.5, scale=29688)', repair: Exponential(mean=8), crew: team}
  t0s57: {count: 2, lifetime: 'Weibull(shape=1.5, scale=29861)', repair: Exponential(mean=8), crew: team}
  t0s58: {count: 2, lifetime: 'Weibull(shape=2.0, scale=30034)', repair: Exponential(mean=8), crew: team}
  t0s59: {count: 2, lifetime: 'Weibull(shape=2.5, scale=30207)', repair: Exponential(mean=8), crew: team}
  t1s0: {count: 2, lifetime: 'Weibull(shape=1.5, scale=21000)', repair: Exponential(mean=8), crew: team}
  t1s1: {count: 2, lifetime: 'Weibull(shape=2.0, scale=21173)', repair: Exponential(mean=8), crew: team}
  t1s2: {count: 2, lifetime: 'Weibull(shape=2.5, scale=21346)', repair: Exponential(mean=8), crew: team}
  t1s3: {count: 2, lifetime: 'Weibull(shape=1.5, scale=21519)', repair: Exponential(mean=8), crew: team}
  t1s4: {count: 2, lifetime: 'Weibull(shape=2.0, scale=21692)', repair: Exponential(mean=8), crew: team}
  t1s5: {count: 2, lifetime: 'Weibull(shape=2.5, scale=21865)', repair: Exponential(mean=8), crew: team}
  t1s6: {count: 2, lifetime: 'Weibull(shape=1.5, scale=22038)', repair: Exponential(mean=8), crew: team}
  t1s7: {count: 2, lifetime: 'Weibull(shape=2.0, scale=22211)', repair: Exponential(mean=8), crew: team}
  t1s8: {count: 2, lifetime: 'Weibull(shape=2.5, scale=22384)', repair: Exponential(mean=8), crew: team}
  t1s9: {count: 2, lifetime: 'Weibull(shape=1.5, scale=22557)', repair: Exponential(mean=8), crew: team}
  t1s10: {count: 2, lifetime: 'Weibull(shape=2.0, scale=22730)', repair: Exponential(mean=8), crew: team}
  t1s11: {count: 2, lifetime: 'Weibull(shape=2.5, scale=22903)', repair: Exponential(mean=8), crew: team}
  t1s12: {count: 2, lifetime: 'Weibull(shape=1.5, scale=23076)', repair: Exponential(mean=8), crew: team}
  t1s13: {count: 2, lifetime: 'Weibull(shape=2.0, scale=23249)', repair: Exponential(mean=8), crew: team}
  t1s14: {count: 2, lifetime: 'Weibull(shape=2.5, scale=23422)', repair: Exponential(mean=8), crew: team}
  t1s15: {count: 2, lifetime: 'Weibull(shape=1.5, scale=23595)', repair: Exponential(mean=8), crew: team}
  t1s16: {count: 2, lifetime: 'Weibull(shape=2.0, scale=23768)', repair: Exponential(mean=8), crew: team}
  t1s17: {count: 2, lifetime: 'Weibull(shape=2.5, scale=23941)', repair: Exponential(mean=8), crew: team}
  t1s18: {count: 2, lifetime: 'Weibull(shape=1.5, scale=24114)', repair: Exponential(mean=8), crew: team}
  t1s19: {count: 2, lifetime: 'Weibull(shape=2.0, scale=24287)', repair: Exponential(mean=8), crew: team}
  t1s20: {count: 2, lifetime: 'Weibull(shape=2.5, scale=24460)', repair: Exponential(mean=8), crew: team}
  t1s21: {count: 2, lifetime: 'Weibull(shape=1.5, scale=24633)', repair: Exponential(mean=8), crew: team}
  t1s22: {count: 2, lifetime: 'Weibull(shape=2.0, scale=24806)', repair: Exponential(mean=8), crew: team}
  t1s23: {count: 2, lifetime: 'Weibull(shape=2.5, scale=24979)', repair: Exponential(mean=8), crew: team}
  t1s24: {count: 2, lifetime: 'Weibull(shape=1.5, scale=25152)', repair: Exponential(mean=8), crew: team}
  t1s25: {count: 2, lifetime: 'Weibull(shape=2.0, scale=25325)', repair: Exponential(mean=8), crew: team}
  t1s26: {count: 2, lifetime: 'Weibull(shape=2.5, scale=25498)', repair: Exponential(mean=8), crew: team}
  t1s27: {count: 2, lifetime: 'Weibull(shape=1.5, scale=25671)', repair: Exponential(mean=8), crew: team}
  t1s28: {count: 2, lifetime: 'Weibull(shape=2.0, scale=25844)', repair: Exponential(mean=8), crew: team}
  t1s29: {count: 2, lifetime: 'Weibull(shape=2.5, scale=26017)', repair: Exponential(mean=8), crew: team}
  t1s30: {count: 2, lifetime: 'Weibull(shape=1.5, scale=26190)', repair: Exponential(mean=8), crew: team}
  t1s31: {count: 2, lifetime: 'Weibull(shape=2.0, scale=26363)', repair: Exponential(mean=8), crew: team}
  t1s32: {count: 2, lifetime: 'Weibull(shape=2.5, scale=26536)', repair: Exponential(mean=8), crew: team}
  t1s33: {count: 2, lifetime: 'Weibull(shape=1.5, scale=26709)', repair: Exponential(mean=8), crew: team}
  t1s34: {count: 2, lifetime: 'Weibull(shape=2.0, scale=26882)', repair: Exponential(mean=8), crew: team}
  t1s35: {count: 2, lifetime: 'Weibull(shape=2.5, scale=27055)', repair: Exponential(mean=8), crew: team}
  t1s36: {count: 2, lifetime: 'Weibull(shape=1.5, scale=27228)', repair: Exponential(mean=8), crew: team}
  t1s37: {count: 2, lifetime: 'Weibull(shape=2.0, scale=27401)', repair: Exponential(mean=8), crew: team}
  t1s38: {count: 2, lifetime: 'Weibull(shape=2.5, scale=27574)', repair: Exponential(mean=8), crew: team}
  t1s39: {count: 2, lifetime: 'Weibull(shape=1.5, scale=27747)', repair: Exponential(mean=8), crew: team}
  t1s40: {count: 2, lifetime: 'Weibull(shape=2.0, scale=27920)', repair: Exponential(mean=8), crew: team}
  t1s41: {count: 2, lifetime: 'Weibull(shape=2.5, scale=28093)', repair: Exponential(mean=8), crew: team}
  t1s42: {count: 2, lifetime: 'Weibull(shape=1.5, scale=28266)', repair: Exponential(mean=8), crew: team}
  t1s43: {count: 2, lifetime: 'Weibull(shape=2.0, scale=28439)', repair: Exponential(mean=8), crew: team}
  t1s44: {count: 2, lifetime: 'Weibull(shape=2.5, scale=28612)', repair: Exponential(mean=8), crew: team}
  t1s45: {count: 2, lifetime: 'Weibull(shape=1.5, scale=28785)', repair: Exponential(mean=8), crew: team}
  t1s46: {count: 2, lifetime: 'Weibull(shape=2.0, scale=28958)', repair: Exponential(mean=8), crew: team}
  t1s47: {count: 2, lifetime: 'Weibull(shape=2.5, scale=29131)', repair: Exponential(mean=8), crew: team}
  t1s48: {count: 2, lifetime: 'Weibull(shape=1.5, scale=29304)', repair: Exponential(mean=8), crew: team}
  t1s49: {count: 2, lifetime: 'Weibull(shape=2.0, scale=29477)', repair: Exponential(mean=8), crew: team}
  t1s50: {count: 2, lifetime: 'Weibull(shape=2.5, scale=29650)', repair: Exponential(mean=8), crew: team}
  t1s51: {count: 2, lifetime: 'Weibull(shape=1.5, scale=29823)', repair: Exponential(mean=8), crew: team}
  t1s52: {count: 2, lifetime: 'Weibull(shape=2.0, scale=29996)', repair: Exponential(mean=8), crew: team}
  t1s53: {count: 2, lifetime: 'Weibull(shape=2.5, scale=30169)', repair: Exponential(mean=8), crew: team}
  t1s54: {count: 2, lifetime: 'Weibull(shape=1.5, scale=30342)', repair: Exponential(mean=8), crew: team}
  t1s55: {count: 2, lifetime: 'Weibull(shape=2.0, scale=30515)', repair: Exponential(mean=8), crew: team}
  t1s56: {count: 2, lifetime: 'Weibull(shape=2.5, scale=30688)', repair: Exponential(mean=8), crew: team}
  t1s57: {count: 2, lifetime: 'Weibull(shape=1.5, scale=30861)', repair: Exponential(mean=8), crew: team}
  t1s58: {count: 2, lifetime: 'Weibull(shape=2.0, scale=31034)', repair: Exponential(mean=8), crew: team}
  t1s59: {count: 2, lifetime: 'Weibull(shape=2.5, scale=31207)', repair: Exponential(mean=8), crew: team}
fails_when: (up(t0s0) == 0 or up(t0s1) == 0 or up(t0s2) == 0 or up(t0s3) == 0 or up(t0s4) == 0 or up(t0s5) == 0
  or up(t0s6) == 0 or up(t0s7) == 0 or up(t0s8) == 0 or up(t0s9) == 0 or up(t0s10) == 0 or up(t0s11) == 0 or up(t0s12)
  == 0 or up(t0s13) == 0 or up(t0s14) == 0 or up(t0s15) == 0 or up(t0s16) == 0 or up(t0s17) == 0 or up(t0s18) ==
  0 or up(t0s19) == 0 or up(t0s20) == 0 or up(t0s21) == 0 or up(t0s22) == 0 or up(t0s23) == 0 or up(t0s24) == 0
  or up(t0s25) == 0 or up(t0s26) == 0 or up(t0s27) == 0 or up(t0s28) == 0 or up(t0s29) == 0 or up(t0s30) == 0 or
  up(t0s31) == 0 or up(t0s32) == 0 or up(t0s33) == 0 or up(t0s34) == 0 or up(t0s35) == 0 or up(t0s36) == 0 or up(t0s37)
  == 0 or up(t0s38) == 0 or up(t0s39) == 0 or up(t0s40) == 0 or up(t0s41) == 0 or up(t0s42) == 0 or up(t0s43) ==
  0 or up(t0s44) == 0 or up(t0s45) == 0 or up(t0s46) == 0 or up(t0s47) == 0 or up(t0s48) == 0 or up(t0s49) == 0
  or up(t0s50) == 0 or up(t0s51) == 0 or up(t0s52) == 0 or up(t0s53) == 0 or up(t0s54) == 0 or up(t0s55) == 0 or
  up(t0s56) == 0 or up(t0s57) == 0 or up(t0s58) == 0 or up(t0s59) == 0) and (up(t1s0) == 0 or up(t1s1) == 0 or up(t1s2)
  == 0 or up(t1s3) == 0 or up(t1s4) == 0 or up(t1s5) == 0 or up(t1s6) == 0 or up(t1s7) == 0 or up(t1s8) == 0 or
  up(t1s9) == 0 or up(t1s10) == 0 or up(t1s11) == 0 or up(t1s12) == 0 or up(t1s13) == 0 or up(t1s14) == 0 or up(t1s15)
  == 0 or up(t1s16) == 0 or up(t1s17) == 0 or up(t1s18) == 0 or up(t1s19) == 0 or up(t1s20) == 0 or up(t1s21) ==
  0 or up(t1s22) == 0 or up(t1s23) == 0 or up(t1s24) == 0 or up(t1s25) == 0 or up(t1s26) == 0 or up(t1s27) == 0
  or up(t1s28) == 0 or up(t1s29) == 0 or up(t1s30) == 0 or up(t1s31) == 0 or up(t1s32) == 0 or up(t1s33) == 0 or
  up(t1s34) == 0 or up(t1s35) == 0 or up(t1s36) == 0 or up(t1s37) == 0 or up(t1s38) == 0 or up(t1s39) == 0 or up(t1s40)
  == 0 or up(t1s41) == 0 or up(t1s42) == 0 or up(t1s43) == 0 or up(t1s44) == 0 or up(t1s45) == 0 or up(t1s46) ==
  0 or up(t1s47) == 0 or up(t1s48) == 0 or up(t1s49) == 0 or up(t1s50) == 0 or up(t1s51) == 0 or up(t1s52) == 0
  or up(t1s53) == 0 or up(t1s54) == 0 or up(t1s55) == 0 or up(t1s56) == 0 or up(t1s57) == 0 or up(t1s58) == 0 or
  up(t1s59) == 0)
