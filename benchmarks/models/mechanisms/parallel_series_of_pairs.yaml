# The right value comes from: renewal reward and product form of independent units.
name: 'Two long trains of redundant pairs: thousands of cuts'
time_unit: h
components:
  a_0: {count: 2, lifetime: 'Weibull(shape=1.5, scale=50000)', repair: 'Lognormal(mean=4.0, sigma=0.6)'}
  a_1: {count: 2, lifetime: 'Weibull(shape=1.5, scale=51460)', repair: 'Lognormal(mean=4.6, sigma=0.6)'}
  a_2: {count: 2, lifetime: 'Weibull(shape=1.5, scale=52963)', repair: 'Lognormal(mean=5.3, sigma=0.6)'}
  a_3: {count: 2, lifetime: 'Weibull(shape=1.5, scale=54509)', repair: 'Lognormal(mean=6.1, sigma=0.6)'}
  a_4: {count: 2, lifetime: 'Weibull(shape=1.5, scale=56101)', repair: 'Lognormal(mean=7.03, sigma=0.6)'}
  a_5: {count: 2, lifetime: 'Weibull(shape=1.5, scale=57739)', repair: 'Lognormal(mean=8.09, sigma=0.6)'}
  a_6: {count: 2, lifetime: 'Weibull(shape=1.5, scale=59425)', repair: 'Lognormal(mean=9.31, sigma=0.6)'}
  a_7: {count: 2, lifetime: 'Weibull(shape=1.5, scale=61160)', repair: 'Lognormal(mean=10.72, sigma=0.6)'}
  a_8: {count: 2, lifetime: 'Weibull(shape=1.5, scale=62946)', repair: 'Lognormal(mean=12.34, sigma=0.6)'}
  a_9: {count: 2, lifetime: 'Weibull(shape=1.5, scale=64784)', repair: 'Lognormal(mean=14.21, sigma=0.6)'}
  a_10: {count: 2, lifetime: 'Weibull(shape=1.5, scale=66676)', repair: 'Lognormal(mean=16.36, sigma=0.6)'}
  a_11: {count: 2, lifetime: 'Weibull(shape=1.5, scale=68623)', repair: 'Lognormal(mean=18.83, sigma=0.6)'}
  a_12: {count: 2, lifetime: 'Weibull(shape=1.5, scale=70627)', repair: 'Lognormal(mean=4.34, sigma=0.6)'}
  a_13: {count: 2, lifetime: 'Weibull(shape=1.5, scale=72689)', repair: 'Lognormal(mean=4.99, sigma=0.6)'}
  a_14: {count: 2, lifetime: 'Weibull(shape=1.5, scale=74812)', repair: 'Lognormal(mean=5.75, sigma=0.6)'}
  a_15: {count: 2, lifetime: 'Weibull(shape=1.5, scale=76996)', repair: 'Lognormal(mean=6.61, sigma=0.6)'}
  a_16: {count: 2, lifetime: 'Weibull(shape=1.5, scale=79245)', repair: 'Lognormal(mean=7.61, sigma=0.6)'}
  a_17: {count: 2, lifetime: 'Weibull(shape=1.5, scale=81559)', repair: 'Lognormal(mean=8.77, sigma=0.6)'}
  a_18: {count: 2, lifetime: 'Weibull(shape=1.5, scale=83940)', repair: 'Lognormal(mean=10.09, sigma=0.6)'}
  a_19: {count: 2, lifetime: 'Weibull(shape=1.5, scale=86391)', repair: 'Lognormal(mean=11.62, sigma=0.6)'}
  a_20: {count: 2, lifetime: 'Weibull(shape=1.5, scale=88914)', repair: 'Lognormal(mean=13.37, sigma=0.6)'}
  a_21: {count: 2, lifetime: 'Weibull(shape=1.5, scale=91510)', repair: 'Lognormal(mean=15.4, sigma=0.6)'}
  a_22: {count: 2, lifetime: 'Weibull(shape=1.5, scale=94182)', repair: 'Lognormal(mean=17.73, sigma=0.6)'}
  a_23: {count: 2, lifetime: 'Weibull(shape=1.5, scale=96933)', repair: 'Lognormal(mean=4.08, sigma=0.6)'}
  a_24: {count: 2, lifetime: 'Weibull(shape=1.5, scale=99763)', repair: 'Lognormal(mean=4.7, sigma=0.6)'}
  a_25: {count: 2, lifetime: 'Weibull(shape=1.5, scale=102676)', repair: 'Lognormal(mean=5.41, sigma=0.6)'}
  a_26: {count: 2, lifetime: 'Weibull(shape=1.5, scale=105674)', repair: 'Lognormal(mean=6.23, sigma=0.6)'}
  a_27: {count: 2, lifetime: 'Weibull(shape=1.5, scale=108760)', repair: 'Lognormal(mean=7.17, sigma=0.6)'}
  a_28: {count: 2, lifetime: 'Weibull(shape=1.5, scale=111936)', repair: 'Lognormal(mean=8.25, sigma=0.6)'}
  a_29: {count: 2, lifetime: 'Weibull(shape=1.5, scale=115205)', repair: 'Lognormal(mean=9.5, sigma=0.6)'}
  a_30: {count: 2, lifetime: 'Weibull(shape=1.5, scale=118569)', repair: 'Lognormal(mean=10.94, sigma=0.6)'}
  a_31: {count: 2, lifetime: 'Weibull(shape=1.5, scale=122031)', repair: 'Lognormal(mean=12.59, sigma=0.6)'}
  a_32: {count: 2, lifetime: 'Weibull(shape=1.5, scale=125594)', repair: 'Lognormal(mean=14.5, sigma=0.6)'}
  a_33: {count: 2, lifetime: 'Weibull(shape=1.5, scale=129262)', repair: 'Lognormal(mean=16.69, sigma=0.6)'}
  a_34: {count: 2, lifetime: 'Weibull(shape=1.5, scale=133036)', repair: 'Lognormal(mean=19.21, sigma=0.6)'}
  a_35: {count: 2, lifetime: 'Weibull(shape=1.5, scale=136921)', repair: 'Lognormal(mean=4.42, sigma=0.6)'}
  a_36: {count: 2, lifetime: 'Weibull(shape=1.5, scale=140919)', repair: 'Lognormal(mean=5.09, sigma=0.6)'}
  a_37: {count: 2, lifetime: 'Weibull(shape=1.5, scale=145034)', repair: 'Lognormal(mean=5.86, sigma=0.6)'}
  a_38: {count: 2, lifetime: 'Weibull(shape=1.5, scale=149269)', repair: 'Lognormal(mean=6.75, sigma=0.6)'}
  a_39: {count: 2, lifetime: 'Weibull(shape=1.5, scale=153628)', repair: 'Lognormal(mean=7.77, sigma=0.6)'}
  a_40: {count: 2, lifetime: 'Weibull(shape=1.5, scale=158114)', repair: 'Lognormal(mean=8.94, sigma=0.6)'}
  a_41: {count: 2, lifetime: 'Weibull(shape=1.5, scale=162731)', repair: 'Lognormal(mean=10.3, sigma=0.6)'}
  a_42: {count: 2, lifetime: 'Weibull(shape=1.5, scale=167483)', repair: 'Lognormal(mean=11.85, sigma=0.6)'}
  a_43: {count: 2, lifetime: 'Weibull(shape=1.5, scale=172373)', repair: 'Lognormal(mean=13.65, sigma=0.6)'}
  a_44: {count: 2, lifetime: 'Weibull(shape=1.5, scale=177407)', repair: 'Lognormal(mean=15.71, sigma=0.6)'}
  a_45: {count: 2, lifetime: 'Weibull(shape=1.5, scale=182587)', repair: 'Lognormal(mean=18.09, sigma=0.6)'}
  a_46: {count: 2, lifetime: 'Weibull(shape=1.5, scale=187919)', repair: 'Lognormal(mean=4.16, sigma=0.6)'}
  a_47: {count: 2, lifetime: 'Weibull(shape=1.5, scale=193406)', repair: 'Lognormal(mean=4.79, sigma=0.6)'}
  a_48: {count: 2, lifetime: 'Weibull(shape=1.5, scale=199054)', repair: 'Lognormal(mean=5.52, sigma=0.6)'}
  a_49: {count: 2, lifetime: 'Weibull(shape=1.5, scale=204866)', repair: 'Lognormal(mean=6.35, sigma=0.6)'}
  a_50: {count: 2, lifetime: 'Weibull(shape=1.5, scale=210848)', repair: 'Lognormal(mean=7.31, sigma=0.6)'}
  a_51: {count: 2, lifetime: 'Weibull(shape=1.5, scale=217005)', repair: 'Lognormal(mean=8.42, sigma=0.6)'}
  a_52: {count: 2, lifetime: 'Weibull(shape=1.5, scale=223342)', repair: 'Lognormal(mean=9.69, sigma=0.6)'}
  a_53: {count: 2, lifetime: 'Weibull(shape=1.5, scale=229863)', repair: 'Lognormal(mean=11.16, sigma=0.6)'}
  a_54: {count: 2, lifetime: 'Weibull(shape=1.5, scale=236576)', repair: 'Lognormal(mean=12.85, sigma=0.6)'}
  a_55: {count: 2, lifetime: 'Weibull(shape=1.5, scale=243484)', repair: 'Lognormal(mean=14.79, sigma=0.6)'}
  a_56: {count: 2, lifetime: 'Weibull(shape=1.5, scale=250594)', repair: 'Lognormal(mean=17.03, sigma=0.6)'}
  a_57: {count: 2, lifetime: 'Weibull(shape=1.5, scale=257911)', repair: 'Lognormal(mean=19.6, sigma=0.6)'}
  a_58: {count: 2, lifetime: 'Weibull(shape=1.5, scale=265442)', repair: 'Lognormal(mean=4.51, sigma=0.6)'}
  a_59: {count: 2, lifetime: 'Weibull(shape=1.5, scale=273193)', repair: 'Lognormal(mean=5.2, sigma=0.6)'}
  a_60: {count: 2, lifetime: 'Weibull(shape=1.5, scale=281171)', repair: 'Lognormal(mean=5.98, sigma=0.6)'}
  a_61: {count: 2, lifetime: 'Weibull(shape=1.5, scale=289381)', repair: 'Lognormal(mean=6.89, sigma=0.6)'}
  a_62: {count: 2, lifetime: 'Weibull(shape=1.5, scale=297831)', repair: 'Lognormal(mean=7.93, sigma=0.6)'}
  a_63: {count: 2, lifetime: 'Weibull(shape=1.5, scale=306528)', repair: 'Lognormal(mean=9.13, sigma=0.6)'}
  a_64: {count: 2, lifetime: 'Weibull(shape=1.5, scale=315479)', repair: 'Lognormal(mean=10.51, sigma=0.6)'}
  a_65: {count: 2, lifetime: 'Weibull(shape=1.5, scale=324691)', repair: 'Lognormal(mean=12.09, sigma=0.6)'}
  a_66: {count: 2, lifetime: 'Weibull(shape=1.5, scale=334172)', repair: 'Lognormal(mean=13.92, sigma=0.6)'}
  a_67: {count: 2, lifetime: 'Weibull(shape=1.5, scale=343930)', repair: 'Lognormal(mean=16.03, sigma=0.6)'}
  a_68: {count: 2, lifetime: 'Weibull(shape=1.5, scale=353973)', repair: 'Lognormal(mean=18.45, sigma=0.6)'}
  a_69: {count: 2, lifetime: 'Weibull(shape=1.5, scale=364309)', repair: 'Lognormal(mean=4.25, sigma=0.6)'}
  a_70: {count: 2, lifetime: 'Weibull(shape=1.5, scale=374947)', repair: 'Lognormal(mean=4.89, sigma=0.6)'}
  a_71: {count: 2, lifetime: 'Weibull(shape=1.5, scale=385896)', repair: 'Lognormal(mean=5.63, sigma=0.6)'}
  a_72: {count: 2, lifetime: 'Weibull(shape=1.5, scale=397164)', repair: 'Lognormal(mean=6.48, sigma=0.6)'}
  a_73: {count: 2, lifetime: 'Weibull(shape=1.5, scale=408762)', repair: 'Lognormal(mean=7.46, sigma=0.6)'}
  a_74: {count: 2, lifetime: 'Weibull(shape=1.5, scale=420698)', repair: 'Lognormal(mean=8.59, sigma=0.6)'}
  a_75: {count: 2, lifetime: 'Weibull(shape=1.5, scale=432982)', repair: 'Lognormal(mean=9.89, sigma=0.6)'}
  a_76: {count: 2, lifetime: 'Weibull(shape=1.5, scale=445625)', repair: 'Lognormal(mean=11.39, sigma=0.6)'}
  a_77: {count: 2, lifetime: 'Weibull(shape=1.5, scale=458638)', repair: 'Lognormal(mean=13.11, sigma=0.6)'}
  a_78: {count: 2, lifetime: 'Weibull(shape=1.5, scale=472030)', repair: 'Lognormal(mean=15.09, sigma=0.6)'}
  a_79: {count: 2, lifetime: 'Weibull(shape=1.5, scale=485814)', repair: 'Lognormal(mean=17.37, sigma=0.6)'}
  b_0: {count: 2, lifetime: 'Weibull(shape=1.5, scale=75000)', repair: 'Lognormal(mean=4.0, sigma=0.6)'}
  b_1: {count: 2, lifetime: 'Weibull(shape=1.5, scale=77190)', repair: 'Lognormal(mean=4.6, sigma=0.6)'}
  b_2: {count: 2, lifetime: 'Weibull(shape=1.5, scale=79444)', repair: 'Lognormal(mean=5.3, sigma=0.6)'}
  b_3: {count: 2, lifetime: 'Weibull(shape=1.5, scale=81764)', repair: 'Lognormal(mean=6.1, sigma=0.6)'}
  b_4: {count: 2, lifetime: 'Weibull(shape=1.5, scale=84151)', repair: 'Lognormal(mean=7.03, sigma=0.6)'}
  b_5: {count: 2, lifetime: 'Weibull(shape=1.5, scale=86609)', repair: 'Lognormal(mean=8.09, sigma=0.6)'}
  b_6: {count: 2, lifetime: 'Weibull(shape=1.5, scale=89138)', repair: 'Lognormal(mean=9.31, sigma=0.6)'}
  b_7: {count: 2, lifetime: 'Weibull(shape=1.5, scale=91741)', repair: 'Lognormal(mean=10.72, sigma=0.6)'}
  b_8: {count: 2, lifetime: 'Weibull(shape=1.5, scale=94419)', repair: 'Lognormal(mean=12.34, sigma=0.6)'}
  b_9: {count: 2, lifetime: 'Weibull(shape=1.5, scale=97177)', repair: 'Lognormal(mean=14.21, sigma=0.6)'}
  b_10: {count: 2, lifetime: 'Weibull(shape=1.5, scale=100014)', repair: 'Lognormal(mean=16.36, sigma=0.6)'}
  b_11: {count: 2, lifetime: 'Weibull(shape=1.5, scale=102935)', repair: 'Lognormal(mean=18.83, sigma=0.6)'}
  b_12: {count: 2, lifetime: 'Weibull(shape=1.5, scale=105940)', repair: 'Lognormal(mean=4.34, sigma=0.6)'}
  b_13: {count: 2, lifetime: 'Weibull(shape=1.5, scale=109034)', repair: 'Lognormal(mean=4.99, sigma=0.6)'}
  b_14: {count: 2, lifetime: 'Weibull(shape=1.5, scale=112218)', repair: 'Lognormal(mean=5.75, sigma=0.6)'}
  b_15: {count: 2, lifetime: 'Weibull(shape=1.5, scale=115494)', repair: 'Lognormal(mean=6.61, sigma=0.6)'}
  b_16: {count: 2, lifetime: 'Weibull(shape=1.5, scale=118867)', repair: 'Lognormal(mean=7.61, sigma=0.6)'}
  b_17: {count: 2, lifetime: 'Weibull(shape=1.5, scale=122338)', repair: 'Lognormal(mean=8.77, sigma=0.6)'}
  b_18: {count: 2, lifetime: 'Weibull(shape=1.5, scale=125910)', repair: 'Lognormal(mean=10.09, sigma=0.6)'}
  b_19: {count: 2, lifetime: 'Weibull(shape=1.5, scale=129587)', repair: 'Lognormal(mean=11.62, sigma=0.6)'}
  b_20: {count: 2, lifetime: 'Weibull(shape=1.5, scale=133371)', repair: 'Lognormal(mean=13.37, sigma=0.6)'}
  b_21: {count: 2, lifetime: 'Weibull(shape=1.5, scale=137265)', repair: 'Lognormal(mean=15.4, sigma=0.6)'}
  b_22: {count: 2, lifetime: 'Weibull(shape=1.5, scale=141274)', repair: 'Lognormal(mean=17.73, sigma=0.6)'}
  b_23: {count: 2, lifetime: 'Weibull(shape=1.5, scale=145399)', repair: 'Lognormal(mean=4.08, sigma=0.6)'}
  b_24: {count: 2, lifetime: 'Weibull(shape=1.5, scale=149645)', repair: 'Lognormal(mean=4.7, sigma=0.6)'}
  b_25: {count: 2, lifetime: 'Weibull(shape=1.5, scale=154014)', repair: 'Lognormal(mean=5.41, sigma=0.6)'}
  b_26: {count: 2, lifetime: 'Weibull(shape=1.5, scale=158512)', repair: 'Lognormal(mean=6.23, sigma=0.6)'}
  b_27: {count: 2, lifetime: 'Weibull(shape=1.5, scale=163140)', repair: 'Lognormal(mean=7.17, sigma=0.6)'}
  b_28: {count: 2, lifetime: 'Weibull(shape=1.5, scale=167904)', repair: 'Lognormal(mean=8.25, sigma=0.6)'}
  b_29: {count: 2, lifetime: 'Weibull(shape=1.5, scale=172807)', repair: 'Lognormal(mean=9.5, sigma=0.6)'}
  b_30: {count: 2, lifetime: 'Weibull(shape=1.5, scale=177853)', repair: 'Lognormal(mean=10.94, sigma=0.6)'}
  b_31: {count: 2, lifetime: 'Weibull(shape=1.5, scale=183046)', repair: 'Lognormal(mean=12.59, sigma=0.6)'}
  b_32: {count: 2, lifetime: 'Weibull(shape=1.5, scale=188391)', repair: 'Lognormal(mean=14.5, sigma=0.6)'}
  b_33: {count: 2, lifetime: 'Weibull(shape=1.5, scale=193893)', repair: 'Lognormal(mean=16.69, sigma=0.6)'}
  b_34: {count: 2, lifetime: 'Weibull(shape=1.5, scale=199554)', repair: 'Lognormal(mean=19.21, sigma=0.6)'}
  b_35: {count: 2, lifetime: 'Weibull(shape=1.5, scale=205381)', repair: 'Lognormal(mean=4.42, sigma=0.6)'}
  b_36: {count: 2, lifetime: 'Weibull(shape=1.5, scale=211379)', repair: 'Lognormal(mean=5.09, sigma=0.6)'}
  b_37: {count: 2, lifetime: 'Weibull(shape=1.5, scale=217551)', repair: 'Lognormal(mean=5.86, sigma=0.6)'}
  b_38: {count: 2, lifetime: 'Weibull(shape=1.5, scale=223904)', repair: 'Lognormal(mean=6.75, sigma=0.6)'}
  b_39: {count: 2, lifetime: 'Weibull(shape=1.5, scale=230442)', repair: 'Lognormal(mean=7.77, sigma=0.6)'}
  b_40: {count: 2, lifetime: 'Weibull(shape=1.5, scale=237171)', repair: 'Lognormal(mean=8.94, sigma=0.6)'}
  b_41: {count: 2, lifetime: 'Weibull(shape=1.5, scale=244096)', repair: 'Lognormal(mean=10.3, sigma=0.6)'}
  b_42: {count: 2, lifetime: 'Weibull(shape=1.5, scale=251224)', repair: 'Lognormal(mean=11.85, sigma=0.6)'}
  b_43: {count: 2, lifetime: 'Weibull(shape=1.5, scale=258560)', repair: 'Lognormal(mean=13.65, sigma=0.6)'}
  b_44: {count: 2, lifetime: 'Weibull(shape=1.5, scale=266110)', repair: 'Lognormal(mean=15.71, sigma=0.6)'}
  b_45: {count: 2, lifetime: 'Weibull(shape=1.5, scale=273881)', repair: 'Lognormal(mean=18.09, sigma=0.6)'}
  b_46: {count: 2, lifetime: 'Weibull(shape=1.5, scale=281878)', repair: 'Lognormal(mean=4.16, sigma=0.6)'}
  b_47: {count: 2, lifetime: 'Weibull(shape=1.5, scale=290109)', repair: 'Lognormal(mean=4.79, sigma=0.6)'}
  b_48: {count: 2, lifetime: 'Weibull(shape=1.5, scale=298580)', repair: 'Lognormal(mean=5.52, sigma=0.6)'}
  b_49: {count: 2, lifetime: 'Weibull(shape=1.5, scale=307299)', repair: 'Lognormal(mean=6.35, sigma=0.6)'}
  b_50: {count: 2, lifetime: 'Weibull(shape=1.5, scale=316272)', repair: 'Lognormal(mean=7.31, sigma=0.6)'}
  b_51: {count: 2, lifetime: 'Weibull(shape=1.5, scale=325508)', repair: 'Lognormal(mean=8.42, sigma=0.6)'}
  b_52: {count: 2, lifetime: 'Weibull(shape=1.5, scale=335013)', repair: 'Lognormal(mean=9.69, sigma=0.6)'}
  b_53: {count: 2, lifetime: 'Weibull(shape=1.5, scale=344795)', repair: 'Lognormal(mean=11.16, sigma=0.6)'}
  b_54: {count: 2, lifetime: 'Weibull(shape=1.5, scale=354863)', repair: 'Lognormal(mean=12.85, sigma=0.6)'}
  b_55: {count: 2, lifetime: 'Weibull(shape=1.5, scale=365226)', repair: 'Lognormal(mean=14.79, sigma=0.6)'}
  b_56: {count: 2, lifetime: 'Weibull(shape=1.5, scale=375890)', repair: 'Lognormal(mean=17.03, sigma=0.6)'}
  b_57: {count: 2, lifetime: 'Weibull(shape=1.5, scale=386867)', repair: 'Lognormal(mean=19.6, sigma=0.6)'}
  b_58: {count: 2, lifetime: 'Weibull(shape=1.5, scale=398163)', repair: 'Lognormal(mean=4.51, sigma=0.6)'}
  b_59: {count: 2, lifetime: 'Weibull(shape=1.5, scale=409790)', repair: 'Lognormal(mean=5.2, sigma=0.6)'}
  b_60: {count: 2, lifetime: 'Weibull(shape=1.5, scale=421756)', repair: 'Lognormal(mean=5.98, sigma=0.6)'}
  b_61: {count: 2, lifetime: 'Weibull(shape=1.5, scale=434071)', repair: 'Lognormal(mean=6.89, sigma=0.6)'}
  b_62: {count: 2, lifetime: 'Weibull(shape=1.5, scale=446747)', repair: 'Lognormal(mean=7.93, sigma=0.6)'}
  b_63: {count: 2, lifetime: 'Weibull(shape=1.5, scale=459792)', repair: 'Lognormal(mean=9.13, sigma=0.6)'}
  b_64: {count: 2, lifetime: 'Weibull(shape=1.5, scale=473218)', repair: 'Lognormal(mean=10.51, sigma=0.6)'}
  b_65: {count: 2, lifetime: 'Weibull(shape=1.5, scale=487036)', repair: 'Lognormal(mean=12.09, sigma=0.6)'}
  b_66: {count: 2, lifetime: 'Weibull(shape=1.5, scale=501258)', repair: 'Lognormal(mean=13.92, sigma=0.6)'}
  b_67: {count: 2, lifetime: 'Weibull(shape=1.5, scale=515895)', repair: 'Lognormal(mean=16.03, sigma=0.6)'}
  b_68: {count: 2, lifetime: 'Weibull(shape=1.5, scale=530959)', repair: 'Lognormal(mean=18.45, sigma=0.6)'}
  b_69: {count: 2, lifetime: 'Weibull(shape=1.5, scale=546464)', repair: 'Lognormal(mean=4.25, sigma=0.6)'}
  b_70: {count: 2, lifetime: 'Weibull(shape=1.5, scale=562421)', repair: 'Lognormal(mean=4.89, sigma=0.6)'}
  b_71: {count: 2, lifetime: 'Weibull(shape=1.5, scale=578844)', repair: 'Lognormal(mean=5.63, sigma=0.6)'}
  b_72: {count: 2, lifetime: 'Weibull(shape=1.5, scale=595746)', repair: 'Lognormal(mean=6.48, sigma=0.6)'}
  b_73: {count: 2, lifetime: 'Weibull(shape=1.5, scale=613142)', repair: 'Lognormal(mean=7.46, sigma=0.6)'}
  b_74: {count: 2, lifetime: 'Weibull(shape=1.5, scale=631046)', repair: 'Lognormal(mean=8.59, sigma=0.6)'}
  b_75: {count: 2, lifetime: 'Weibull(shape=1.5, scale=649473)', repair: 'Lognormal(mean=9.89, sigma=0.6)'}
  b_76: {count: 2, lifetime: 'Weibull(shape=1.5, scale=668438)', repair: 'Lognormal(mean=11.39, sigma=0.6)'}
  b_77: {count: 2, lifetime: 'Weibull(shape=1.5, scale=687957)', repair: 'Lognormal(mean=13.11, sigma=0.6)'}
  b_78: {count: 2, lifetime: 'Weibull(shape=1.5, scale=708046)', repair: 'Lognormal(mean=15.09, sigma=0.6)'}
  b_79: {count: 2, lifetime: 'Weibull(shape=1.5, scale=728721)', repair: 'Lognormal(mean=17.37, sigma=0.6)'}
fails_when: (up(a_0) == 0 or up(a_1) == 0 or up(a_2) == 0 or up(a_3) == 0 or up(a_4) == 0 or up(a_5) == 0 or up(a_6)
  == 0 or up(a_7) == 0 or up(a_8) == 0 or up(a_9) == 0 or up(a_10) == 0 or up(a_11) == 0 or up(a_12) == 0 or up(a_13)
  == 0 or up(a_14) == 0 or up(a_15) == 0 or up(a_16) == 0 or up(a_17) == 0 or up(a_18) == 0 or up(a_19) == 0 or
  up(a_20) == 0 or up(a_21) == 0 or up(a_22) == 0 or up(a_23) == 0 or up(a_24) == 0 or up(a_25) == 0 or up(a_26)
  == 0 or up(a_27) == 0 or up(a_28) == 0 or up(a_29) == 0 or up(a_30) == 0 or up(a_31) == 0 or up(a_32) == 0 or
  up(a_33) == 0 or up(a_34) == 0 or up(a_35) == 0 or up(a_36) == 0 or up(a_37) == 0 or up(a_38) == 0 or up(a_39)
  == 0 or up(a_40) == 0 or up(a_41) == 0 or up(a_42) == 0 or up(a_43) == 0 or up(a_44) == 0 or up(a_45) == 0 or
  up(a_46) == 0 or up(a_47) == 0 or up(a_48) == 0 or up(a_49) == 0 or up(a_50) == 0 or up(a_51) == 0 or up(a_52)
  == 0 or up(a_53) == 0 or up(a_54) == 0 or up(a_55) == 0 or up(a_56) == 0 or up(a_57) == 0 or up(a_58) == 0 or
  up(a_59) == 0 or up(a_60) == 0 or up(a_61) == 0 or up(a_62) == 0 or up(a_63) == 0 or up(a_64) == 0 or up(a_65)
  == 0 or up(a_66) == 0 or up(a_67) == 0 or up(a_68) == 0 or up(a_69) == 0 or up(a_70) == 0 or up(a_71) == 0 or
  up(a_72) == 0 or up(a_73) == 0 or up(a_74) == 0 or up(a_75) == 0 or up(a_76) == 0 or up(a_77) == 0 or up(a_78)
  == 0 or up(a_79) == 0) and (up(b_0) == 0 or up(b_1) == 0 or up(b_2) == 0 or up(b_3) == 0 or up(b_4) == 0 or up(b_5)
  == 0 or up(b_6) == 0 or up(b_7) == 0 or up(b_8) == 0 or up(b_9) == 0 or up(b_10) == 0 or up(b_11) == 0 or up(b_12)
  == 0 or up(b_13) == 0 or up(b_14) == 0 or up(b_15) == 0 or up(b_16) == 0 or up(b_17) == 0 or up(b_18) == 0 or
  up(b_19) == 0 or up(b_20) == 0 or up(b_21) == 0 or up(b_22) == 0 or up(b_23) == 0 or up(b_24) == 0 or up(b_25)
  == 0 or up(b_26) == 0 or up(b_27) == 0 or up(b_28) == 0 or up(b_29) == 0 or up(b_30) == 0 or up(b_31) == 0 or
  up(b_32) == 0 or up(b_33) == 0 or up(b_34) == 0 or up(b_35) == 0 or up(b_36) == 0 or up(b_37) == 0 or up(b_38)
  == 0 or up(b_39) == 0 or up(b_40) == 0 or up(b_41) == 0 or up(b_42) == 0 or up(b_43) == 0 or up(b_44) == 0 or
  up(b_45) == 0 or up(b_46) == 0 or up(b_47) == 0 or up(b_48) == 0 or up(b_49) == 0 or up(b_50) == 0 or up(b_51)
  == 0 or up(b_52) == 0 or up(b_53) == 0 or up(b_54) == 0 or up(b_55) == 0 or up(b_56) == 0 or up(b_57) == 0 or
  up(b_58) == 0 or up(b_59) == 0 or up(b_60) == 0 or up(b_61) == 0 or up(b_62) == 0 or up(b_63) == 0 or up(b_64)
  == 0 or up(b_65) == 0 or up(b_66) == 0 or up(b_67) == 0 or up(b_68) == 0 or up(b_69) == 0 or up(b_70) == 0 or
  up(b_71) == 0 or up(b_72) == 0 or up(b_73) == 0 or up(b_74) == 0 or up(b_75) == 0 or up(b_76) == 0 or up(b_77)
  == 0 or up(b_78) == 0 or up(b_79) == 0)
