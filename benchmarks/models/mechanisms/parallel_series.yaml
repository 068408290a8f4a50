# The right value comes from: renewal reward and product form of independent units.
name: Long trains of distinct parts, one of which must work
time_unit: h
components:
  a_0: {count: 1, lifetime: 'Weibull(shape=1.5, scale=500000)', repair: 'Lognormal(mean=2.0, sigma=0.6)'}
  a_1: {count: 1, lifetime: 'Weibull(shape=1.5, scale=514600)', repair: 'Lognormal(mean=2.3, sigma=0.6)'}
  a_2: {count: 1, lifetime: 'Weibull(shape=1.5, scale=529627)', repair: 'Lognormal(mean=2.65, sigma=0.6)'}
  a_3: {count: 1, lifetime: 'Weibull(shape=1.5, scale=545092)', repair: 'Lognormal(mean=3.05, sigma=0.6)'}
  a_4: {count: 1, lifetime: 'Weibull(shape=1.5, scale=561009)', repair: 'Lognormal(mean=3.51, sigma=0.6)'}
  a_5: {count: 1, lifetime: 'Weibull(shape=1.5, scale=577391)', repair: 'Lognormal(mean=4.04, sigma=0.6)'}
  a_6: {count: 1, lifetime: 'Weibull(shape=1.5, scale=594251)', repair: 'Lognormal(mean=4.66, sigma=0.6)'}
  a_7: {count: 1, lifetime: 'Weibull(shape=1.5, scale=611604)', repair: 'Lognormal(mean=5.36, sigma=0.6)'}
  a_8: {count: 1, lifetime: 'Weibull(shape=1.5, scale=629463)', repair: 'Lognormal(mean=6.17, sigma=0.6)'}
  a_9: {count: 1, lifetime: 'Weibull(shape=1.5, scale=647843)', repair: 'Lognormal(mean=7.1, sigma=0.6)'}
  a_10: {count: 1, lifetime: 'Weibull(shape=1.5, scale=666761)', repair: 'Lognormal(mean=8.18, sigma=0.6)'}
  a_11: {count: 1, lifetime: 'Weibull(shape=1.5, scale=686230)', repair: 'Lognormal(mean=9.41, sigma=0.6)'}
  a_12: {count: 1, lifetime: 'Weibull(shape=1.5, scale=706269)', repair: 'Lognormal(mean=2.17, sigma=0.6)'}
  a_13: {count: 1, lifetime: 'Weibull(shape=1.5, scale=726892)', repair: 'Lognormal(mean=2.5, sigma=0.6)'}
  a_14: {count: 1, lifetime: 'Weibull(shape=1.5, scale=748118)', repair: 'Lognormal(mean=2.87, sigma=0.6)'}
  a_15: {count: 1, lifetime: 'Weibull(shape=1.5, scale=769963)', repair: 'Lognormal(mean=3.31, sigma=0.6)'}
  a_16: {count: 1, lifetime: 'Weibull(shape=1.5, scale=792447)', repair: 'Lognormal(mean=3.81, sigma=0.6)'}
  a_17: {count: 1, lifetime: 'Weibull(shape=1.5, scale=815586)', repair: 'Lognormal(mean=4.38, sigma=0.6)'}
  a_18: {count: 1, lifetime: 'Weibull(shape=1.5, scale=839402)', repair: 'Lognormal(mean=5.05, sigma=0.6)'}
  a_19: {count: 1, lifetime: 'Weibull(shape=1.5, scale=863913)', repair: 'Lognormal(mean=5.81, sigma=0.6)'}
  a_20: {count: 1, lifetime: 'Weibull(shape=1.5, scale=889140)', repair: 'Lognormal(mean=6.69, sigma=0.6)'}
  a_21: {count: 1, lifetime: 'Weibull(shape=1.5, scale=915103)', repair: 'Lognormal(mean=7.7, sigma=0.6)'}
  a_22: {count: 1, lifetime: 'Weibull(shape=1.5, scale=941825)', repair: 'Lognormal(mean=8.86, sigma=0.6)'}
  a_23: {count: 1, lifetime: 'Weibull(shape=1.5, scale=969326)', repair: 'Lognormal(mean=2.04, sigma=0.6)'}
  a_24: {count: 1, lifetime: 'Weibull(shape=1.5, scale=997631)', repair: 'Lognormal(mean=2.35, sigma=0.6)'}
  a_25: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1026763)', repair: 'Lognormal(mean=2.7, sigma=0.6)'}
  a_26: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1056745)', repair: 'Lognormal(mean=3.11, sigma=0.6)'}
  a_27: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1087602)', repair: 'Lognormal(mean=3.58, sigma=0.6)'}
  a_28: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1119361)', repair: 'Lognormal(mean=4.13, sigma=0.6)'}
  a_29: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1152046)', repair: 'Lognormal(mean=4.75, sigma=0.6)'}
  a_30: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1185687)', repair: 'Lognormal(mean=5.47, sigma=0.6)'}
  a_31: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1220310)', repair: 'Lognormal(mean=6.3, sigma=0.6)'}
  a_32: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1255943)', repair: 'Lognormal(mean=7.25, sigma=0.6)'}
  a_33: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1292617)', repair: 'Lognormal(mean=8.34, sigma=0.6)'}
  a_34: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1330363)', repair: 'Lognormal(mean=9.61, sigma=0.6)'}
  a_35: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1369210)', repair: 'Lognormal(mean=2.21, sigma=0.6)'}
  a_36: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1409191)', repair: 'Lognormal(mean=2.55, sigma=0.6)'}
  a_37: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1450341)', repair: 'Lognormal(mean=2.93, sigma=0.6)'}
  a_38: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1492691)', repair: 'Lognormal(mean=3.37, sigma=0.6)'}
  a_39: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1536279)', repair: 'Lognormal(mean=3.88, sigma=0.6)'}
  a_40: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1581139)', repair: 'Lognormal(mean=4.47, sigma=0.6)'}
  a_41: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1627309)', repair: 'Lognormal(mean=5.15, sigma=0.6)'}
  a_42: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1674827)', repair: 'Lognormal(mean=5.93, sigma=0.6)'}
  a_43: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1723733)', repair: 'Lognormal(mean=6.82, sigma=0.6)'}
  a_44: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1774067)', repair: 'Lognormal(mean=7.86, sigma=0.6)'}
  a_45: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1825871)', repair: 'Lognormal(mean=9.04, sigma=0.6)'}
  a_46: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1879187)', repair: 'Lognormal(mean=2.08, sigma=0.6)'}
  a_47: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1934060)', repair: 'Lognormal(mean=2.4, sigma=0.6)'}
  a_48: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1990536)', repair: 'Lognormal(mean=2.76, sigma=0.6)'}
  a_49: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2048661)', repair: 'Lognormal(mean=3.18, sigma=0.6)'}
  a_50: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2108483)', repair: 'Lognormal(mean=3.66, sigma=0.6)'}
  a_51: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2170051)', repair: 'Lognormal(mean=4.21, sigma=0.6)'}
  a_52: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2233418)', repair: 'Lognormal(mean=4.85, sigma=0.6)'}
  a_53: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2298635)', repair: 'Lognormal(mean=5.58, sigma=0.6)'}
  a_54: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2365756)', repair: 'Lognormal(mean=6.42, sigma=0.6)'}
  a_55: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2434838)', repair: 'Lognormal(mean=7.4, sigma=0.6)'}
  a_56: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2505936)', repair: 'Lognormal(mean=8.51, sigma=0.6)'}
  a_57: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2579111)', repair: 'Lognormal(mean=9.8, sigma=0.6)'}
  a_58: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2654422)', repair: 'Lognormal(mean=2.26, sigma=0.6)'}
  a_59: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2731933)', repair: 'Lognormal(mean=2.6, sigma=0.6)'}
  a_60: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2811707)', repair: 'Lognormal(mean=2.99, sigma=0.6)'}
  a_61: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2893810)', repair: 'Lognormal(mean=3.44, sigma=0.6)'}
  a_62: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2978311)', repair: 'Lognormal(mean=3.96, sigma=0.6)'}
  a_63: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3065279)', repair: 'Lognormal(mean=4.56, sigma=0.6)'}
  a_64: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3154787)', repair: 'Lognormal(mean=5.25, sigma=0.6)'}
  a_65: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3246908)', repair: 'Lognormal(mean=6.05, sigma=0.6)'}
  a_66: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3341720)', repair: 'Lognormal(mean=6.96, sigma=0.6)'}
  a_67: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3439300)', repair: 'Lognormal(mean=8.01, sigma=0.6)'}
  a_68: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3539729)', repair: 'Lognormal(mean=9.23, sigma=0.6)'}
  a_69: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3643091)', repair: 'Lognormal(mean=2.12, sigma=0.6)'}
  a_70: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3749471)', repair: 'Lognormal(mean=2.45, sigma=0.6)'}
  a_71: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3858958)', repair: 'Lognormal(mean=2.82, sigma=0.6)'}
  a_72: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3971641)', repair: 'Lognormal(mean=3.24, sigma=0.6)'}
  a_73: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4087615)', repair: 'Lognormal(mean=3.73, sigma=0.6)'}
  a_74: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4206976)', repair: 'Lognormal(mean=4.3, sigma=0.6)'}
  a_75: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4329822)', repair: 'Lognormal(mean=4.95, sigma=0.6)'}
  a_76: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4456255)', repair: 'Lognormal(mean=5.69, sigma=0.6)'}
  a_77: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4586380)', repair: 'Lognormal(mean=6.55, sigma=0.6)'}
  a_78: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4720304)', repair: 'Lognormal(mean=7.55, sigma=0.6)'}
  a_79: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4858140)', repair: 'Lognormal(mean=8.69, sigma=0.6)'}
  b_0: {count: 1, lifetime: 'Weibull(shape=1.5, scale=750000)', repair: 'Lognormal(mean=2.0, sigma=0.6)'}
  b_1: {count: 1, lifetime: 'Weibull(shape=1.5, scale=771900)', repair: 'Lognormal(mean=2.3, sigma=0.6)'}
  b_2: {count: 1, lifetime: 'Weibull(shape=1.5, scale=794440)', repair: 'Lognormal(mean=2.65, sigma=0.6)'}
  b_3: {count: 1, lifetime: 'Weibull(shape=1.5, scale=817638)', repair: 'Lognormal(mean=3.05, sigma=0.6)'}
  b_4: {count: 1, lifetime: 'Weibull(shape=1.5, scale=841514)', repair: 'Lognormal(mean=3.51, sigma=0.6)'}
  b_5: {count: 1, lifetime: 'Weibull(shape=1.5, scale=866086)', repair: 'Lognormal(mean=4.04, sigma=0.6)'}
  b_6: {count: 1, lifetime: 'Weibull(shape=1.5, scale=891377)', repair: 'Lognormal(mean=4.66, sigma=0.6)'}
  b_7: {count: 1, lifetime: 'Weibull(shape=1.5, scale=917405)', repair: 'Lognormal(mean=5.36, sigma=0.6)'}
  b_8: {count: 1, lifetime: 'Weibull(shape=1.5, scale=944194)', repair: 'Lognormal(mean=6.17, sigma=0.6)'}
  b_9: {count: 1, lifetime: 'Weibull(shape=1.5, scale=971765)', repair: 'Lognormal(mean=7.1, sigma=0.6)'}
  b_10: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1000141)', repair: 'Lognormal(mean=8.18, sigma=0.6)'}
  b_11: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1029346)', repair: 'Lognormal(mean=9.41, sigma=0.6)'}
  b_12: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1059403)', repair: 'Lognormal(mean=2.17, sigma=0.6)'}
  b_13: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1090338)', repair: 'Lognormal(mean=2.5, sigma=0.6)'}
  b_14: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1122177)', repair: 'Lognormal(mean=2.87, sigma=0.6)'}
  b_15: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1154945)', repair: 'Lognormal(mean=3.31, sigma=0.6)'}
  b_16: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1188670)', repair: 'Lognormal(mean=3.81, sigma=0.6)'}
  b_17: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1223380)', repair: 'Lognormal(mean=4.38, sigma=0.6)'}
  b_18: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1259103)', repair: 'Lognormal(mean=5.05, sigma=0.6)'}
  b_19: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1295869)', repair: 'Lognormal(mean=5.81, sigma=0.6)'}
  b_20: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1333710)', repair: 'Lognormal(mean=6.69, sigma=0.6)'}
  b_21: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1372655)', repair: 'Lognormal(mean=7.7, sigma=0.6)'}
  b_22: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1412737)', repair: 'Lognormal(mean=8.86, sigma=0.6)'}
  b_23: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1453989)', repair: 'Lognormal(mean=2.04, sigma=0.6)'}
  b_24: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1496447)', repair: 'Lognormal(mean=2.35, sigma=0.6)'}
  b_25: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1540144)', repair: 'Lognormal(mean=2.7, sigma=0.6)'}
  b_26: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1585117)', repair: 'Lognormal(mean=3.11, sigma=0.6)'}
  b_27: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1631403)', repair: 'Lognormal(mean=3.58, sigma=0.6)'}
  b_28: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1679041)', repair: 'Lognormal(mean=4.13, sigma=0.6)'}
  b_29: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1728070)', repair: 'Lognormal(mean=4.75, sigma=0.6)'}
  b_30: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1778530)', repair: 'Lognormal(mean=5.47, sigma=0.6)'}
  b_31: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1830464)', repair: 'Lognormal(mean=6.3, sigma=0.6)'}
  b_32: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1883915)', repair: 'Lognormal(mean=7.25, sigma=0.6)'}
  b_33: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1938926)', repair: 'Lognormal(mean=8.34, sigma=0.6)'}
  b_34: {count: 1, lifetime: 'Weibull(shape=1.5, scale=1995544)', repair: 'Lognormal(mean=9.61, sigma=0.6)'}
  b_35: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2053815)', repair: 'Lognormal(mean=2.21, sigma=0.6)'}
  b_36: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2113787)', repair: 'Lognormal(mean=2.55, sigma=0.6)'}
  b_37: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2175511)', repair: 'Lognormal(mean=2.93, sigma=0.6)'}
  b_38: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2239037)', repair: 'Lognormal(mean=3.37, sigma=0.6)'}
  b_39: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2304418)', repair: 'Lognormal(mean=3.88, sigma=0.6)'}
  b_40: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2371708)', repair: 'Lognormal(mean=4.47, sigma=0.6)'}
  b_41: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2440963)', repair: 'Lognormal(mean=5.15, sigma=0.6)'}
  b_42: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2512241)', repair: 'Lognormal(mean=5.93, sigma=0.6)'}
  b_43: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2585600)', repair: 'Lognormal(mean=6.82, sigma=0.6)'}
  b_44: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2661100)', repair: 'Lognormal(mean=7.86, sigma=0.6)'}
  b_45: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2738806)', repair: 'Lognormal(mean=9.04, sigma=0.6)'}
  b_46: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2818781)', repair: 'Lognormal(mean=2.08, sigma=0.6)'}
  b_47: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2901090)', repair: 'Lognormal(mean=2.4, sigma=0.6)'}
  b_48: {count: 1, lifetime: 'Weibull(shape=1.5, scale=2985804)', repair: 'Lognormal(mean=2.76, sigma=0.6)'}
  b_49: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3072991)', repair: 'Lognormal(mean=3.18, sigma=0.6)'}
  b_50: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3162724)', repair: 'Lognormal(mean=3.66, sigma=0.6)'}
  b_51: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3255077)', repair: 'Lognormal(mean=4.21, sigma=0.6)'}
  b_52: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3350127)', repair: 'Lognormal(mean=4.85, sigma=0.6)'}
  b_53: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3447952)', repair: 'Lognormal(mean=5.58, sigma=0.6)'}
  b_54: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3548634)', repair: 'Lognormal(mean=6.42, sigma=0.6)'}
  b_55: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3652256)', repair: 'Lognormal(mean=7.4, sigma=0.6)'}
  b_56: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3758904)', repair: 'Lognormal(mean=8.51, sigma=0.6)'}
  b_57: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3868666)', repair: 'Lognormal(mean=9.8, sigma=0.6)'}
  b_58: {count: 1, lifetime: 'Weibull(shape=1.5, scale=3981633)', repair: 'Lognormal(mean=2.26, sigma=0.6)'}
  b_59: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4097899)', repair: 'Lognormal(mean=2.6, sigma=0.6)'}
  b_60: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4217560)', repair: 'Lognormal(mean=2.99, sigma=0.6)'}
  b_61: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4340715)', repair: 'Lognormal(mean=3.44, sigma=0.6)'}
  b_62: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4467466)', repair: 'Lognormal(mean=3.96, sigma=0.6)'}
  b_63: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4597918)', repair: 'Lognormal(mean=4.56, sigma=0.6)'}
  b_64: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4732180)', repair: 'Lognormal(mean=5.25, sigma=0.6)'}
  b_65: {count: 1, lifetime: 'Weibull(shape=1.5, scale=4870362)', repair: 'Lognormal(mean=6.05, sigma=0.6)'}
  b_66: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5012579)', repair: 'Lognormal(mean=6.96, sigma=0.6)'}
  b_67: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5158949)', repair: 'Lognormal(mean=8.01, sigma=0.6)'}
  b_68: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5309593)', repair: 'Lognormal(mean=9.23, sigma=0.6)'}
  b_69: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5464636)', repair: 'Lognormal(mean=2.12, sigma=0.6)'}
  b_70: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5624207)', repair: 'Lognormal(mean=2.45, sigma=0.6)'}
  b_71: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5788436)', repair: 'Lognormal(mean=2.82, sigma=0.6)'}
  b_72: {count: 1, lifetime: 'Weibull(shape=1.5, scale=5957462)', repair: 'Lognormal(mean=3.24, sigma=0.6)'}
  b_73: {count: 1, lifetime: 'Weibull(shape=1.5, scale=6131423)', repair: 'Lognormal(mean=3.73, sigma=0.6)'}
  b_74: {count: 1, lifetime: 'Weibull(shape=1.5, scale=6310464)', repair: 'Lognormal(mean=4.3, sigma=0.6)'}
  b_75: {count: 1, lifetime: 'Weibull(shape=1.5, scale=6494732)', repair: 'Lognormal(mean=4.95, sigma=0.6)'}
  b_76: {count: 1, lifetime: 'Weibull(shape=1.5, scale=6684382)', repair: 'Lognormal(mean=5.69, sigma=0.6)'}
  b_77: {count: 1, lifetime: 'Weibull(shape=1.5, scale=6879570)', repair: 'Lognormal(mean=6.55, sigma=0.6)'}
  b_78: {count: 1, lifetime: 'Weibull(shape=1.5, scale=7080457)', repair: 'Lognormal(mean=7.55, sigma=0.6)'}
  b_79: {count: 1, lifetime: 'Weibull(shape=1.5, scale=7287210)', repair: 'Lognormal(mean=8.69, sigma=0.6)'}
fails_when: (down(a_0) == 1 or down(a_1) == 1 or down(a_2) == 1 or down(a_3) == 1 or down(a_4) == 1 or down(a_5)
  == 1 or down(a_6) == 1 or down(a_7) == 1 or down(a_8) == 1 or down(a_9) == 1 or down(a_10) == 1 or down(a_11)
  == 1 or down(a_12) == 1 or down(a_13) == 1 or down(a_14) == 1 or down(a_15) == 1 or down(a_16) == 1 or down(a_17)
  == 1 or down(a_18) == 1 or down(a_19) == 1 or down(a_20) == 1 or down(a_21) == 1 or down(a_22) == 1 or down(a_23)
  == 1 or down(a_24) == 1 or down(a_25) == 1 or down(a_26) == 1 or down(a_27) == 1 or down(a_28) == 1 or down(a_29)
  == 1 or down(a_30) == 1 or down(a_31) == 1 or down(a_32) == 1 or down(a_33) == 1 or down(a_34) == 1 or down(a_35)
  == 1 or down(a_36) == 1 or down(a_37) == 1 or down(a_38) == 1 or down(a_39) == 1 or down(a_40) == 1 or down(a_41)
  == 1 or down(a_42) == 1 or down(a_43) == 1 or down(a_44) == 1 or down(a_45) == 1 or down(a_46) == 1 or down(a_47)
  == 1 or down(a_48) == 1 or down(a_49) == 1 or down(a_50) == 1 or down(a_51) == 1 or down(a_52) == 1 or down(a_53)
  == 1 or down(a_54) == 1 or down(a_55) == 1 or down(a_56) == 1 or down(a_57) == 1 or down(a_58) == 1 or down(a_59)
  == 1 or down(a_60) == 1 or down(a_61) == 1 or down(a_62) == 1 or down(a_63) == 1 or down(a_64) == 1 or down(a_65)
  == 1 or down(a_66) == 1 or down(a_67) == 1 or down(a_68) == 1 or down(a_69) == 1 or down(a_70) == 1 or down(a_71)
  == 1 or down(a_72) == 1 or down(a_73) == 1 or down(a_74) == 1 or down(a_75) == 1 or down(a_76) == 1 or down(a_77)
  == 1 or down(a_78) == 1 or down(a_79) == 1) and (down(b_0) == 1 or down(b_1) == 1 or down(b_2) == 1 or down(b_3)
  == 1 or down(b_4) == 1 or down(b_5) == 1 or down(b_6) == 1 or down(b_7) == 1 or down(b_8) == 1 or down(b_9) ==
  1 or down(b_10) == 1 or down(b_11) == 1 or down(b_12) == 1 or down(b_13) == 1 or down(b_14) == 1 or down(b_15)
  == 1 or down(b_16) == 1 or down(b_17) == 1 or down(b_18) == 1 or down(b_19) == 1 or down(b_20) == 1 or down(b_21)
  == 1 or down(b_22) == 1 or down(b_23) == 1 or down(b_24) == 1 or down(b_25) == 1 or down(b_26) == 1 or down(b_27)
  == 1 or down(b_28) == 1 or down(b_29) == 1 or down(b_30) == 1 or down(b_31) == 1 or down(b_32) == 1 or down(b_33)
  == 1 or down(b_34) == 1 or down(b_35) == 1 or down(b_36) == 1 or down(b_37) == 1 or down(b_38) == 1 or down(b_39)
  == 1 or down(b_40) == 1 or down(b_41) == 1 or down(b_42) == 1 or down(b_43) == 1 or down(b_44) == 1 or down(b_45)
  == 1 or down(b_46) == 1 or down(b_47) == 1 or down(b_48) == 1 or down(b_49) == 1 or down(b_50) == 1 or down(b_51)
  == 1 or down(b_52) == 1 or down(b_53) == 1 or down(b_54) == 1 or down(b_55) == 1 or down(b_56) == 1 or down(b_57)
  == 1 or down(b_58) == 1 or down(b_59) == 1 or down(b_60) == 1 or down(b_61) == 1 or down(b_62) == 1 or down(b_63)
  == 1 or down(b_64) == 1 or down(b_65) == 1 or down(b_66) == 1 or down(b_67) == 1 or down(b_68) == 1 or down(b_69)
  == 1 or down(b_70) == 1 or down(b_71) == 1 or down(b_72) == 1 or down(b_73) == 1 or down(b_74) == 1 or down(b_75)
  == 1 or down(b_76) == 1 or down(b_77) == 1 or down(b_78) == 1 or down(b_79) == 1)
