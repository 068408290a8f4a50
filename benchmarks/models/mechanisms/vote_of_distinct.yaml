# The right value comes from: renewal reward and product form of independent units.
name: k of n over units that all differ
time_unit: h
components:
  u0: {count: 1, lifetime: 'Weibull(shape=1.5, scale=20000)', repair: 'Lognormal(mean=4.0, sigma=0.6)'}
  u1: {count: 1, lifetime: 'Weibull(shape=1.5, scale=21185)', repair: 'Lognormal(mean=5.3, sigma=0.6)'}
  u2: {count: 1, lifetime: 'Weibull(shape=1.5, scale=22440)', repair: 'Lognormal(mean=7.03, sigma=0.6)'}
  u3: {count: 1, lifetime: 'Weibull(shape=1.5, scale=23770)', repair: 'Lognormal(mean=9.31, sigma=0.6)'}
  u4: {count: 1, lifetime: 'Weibull(shape=1.5, scale=25179)', repair: 'Lognormal(mean=12.34, sigma=0.6)'}
  u5: {count: 1, lifetime: 'Weibull(shape=1.5, scale=26670)', repair: 'Lognormal(mean=16.36, sigma=0.6)'}
  u6: {count: 1, lifetime: 'Weibull(shape=1.5, scale=28251)', repair: 'Lognormal(mean=4.34, sigma=0.6)'}
  u7: {count: 1, lifetime: 'Weibull(shape=1.5, scale=29925)', repair: 'Lognormal(mean=5.75, sigma=0.6)'}
  u8: {count: 1, lifetime: 'Weibull(shape=1.5, scale=31698)', repair: 'Lognormal(mean=7.61, sigma=0.6)'}
  u9: {count: 1, lifetime: 'Weibull(shape=1.5, scale=33576)', repair: 'Lognormal(mean=10.09, sigma=0.6)'}
  u10: {count: 1, lifetime: 'Weibull(shape=1.5, scale=35566)', repair: 'Lognormal(mean=13.37, sigma=0.6)'}
  u11: {count: 1, lifetime: 'Weibull(shape=1.5, scale=37673)', repair: 'Lognormal(mean=17.73, sigma=0.6)'}
  u12: {count: 1, lifetime: 'Weibull(shape=1.5, scale=39905)', repair: 'Lognormal(mean=4.7, sigma=0.6)'}
  u13: {count: 1, lifetime: 'Weibull(shape=1.5, scale=42270)', repair: 'Lognormal(mean=6.23, sigma=0.6)'}
  u14: {count: 1, lifetime: 'Weibull(shape=1.5, scale=44774)', repair: 'Lognormal(mean=8.25, sigma=0.6)'}
  u15: {count: 1, lifetime: 'Weibull(shape=1.5, scale=47427)', repair: 'Lognormal(mean=10.94, sigma=0.6)'}
  u16: {count: 1, lifetime: 'Weibull(shape=1.5, scale=50238)', repair: 'Lognormal(mean=14.5, sigma=0.6)'}
  u17: {count: 1, lifetime: 'Weibull(shape=1.5, scale=53215)', repair: 'Lognormal(mean=19.21, sigma=0.6)'}
  u18: {count: 1, lifetime: 'Weibull(shape=1.5, scale=56368)', repair: 'Lognormal(mean=5.09, sigma=0.6)'}
  u19: {count: 1, lifetime: 'Weibull(shape=1.5, scale=59708)', repair: 'Lognormal(mean=6.75, sigma=0.6)'}
  u20: {count: 1, lifetime: 'Weibull(shape=1.5, scale=63246)', repair: 'Lognormal(mean=8.94, sigma=0.6)'}
  u21: {count: 1, lifetime: 'Weibull(shape=1.5, scale=66993)', repair: 'Lognormal(mean=11.85, sigma=0.6)'}
  u22: {count: 1, lifetime: 'Weibull(shape=1.5, scale=70963)', repair: 'Lognormal(mean=15.71, sigma=0.6)'}
  u23: {count: 1, lifetime: 'Weibull(shape=1.5, scale=75167)', repair: 'Lognormal(mean=4.16, sigma=0.6)'}
  u24: {count: 1, lifetime: 'Weibull(shape=1.5, scale=79621)', repair: 'Lognormal(mean=5.52, sigma=0.6)'}
  u25: {count: 1, lifetime: 'Weibull(shape=1.5, scale=84339)', repair: 'Lognormal(mean=7.31, sigma=0.6)'}
  u26: {count: 1, lifetime: 'Weibull(shape=1.5, scale=89337)', repair: 'Lognormal(mean=9.69, sigma=0.6)'}
  u27: {count: 1, lifetime: 'Weibull(shape=1.5, scale=94630)', repair: 'Lognormal(mean=12.85, sigma=0.6)'}
  u28: {count: 1, lifetime: 'Weibull(shape=1.5, scale=100237)', repair: 'Lognormal(mean=17.03, sigma=0.6)'}
  u29: {count: 1, lifetime: 'Weibull(shape=1.5, scale=106177)', repair: 'Lognormal(mean=4.51, sigma=0.6)'}
  u30: {count: 1, lifetime: 'Weibull(shape=1.5, scale=112468)', repair: 'Lognormal(mean=5.98, sigma=0.6)'}
  u31: {count: 1, lifetime: 'Weibull(shape=1.5, scale=119132)', repair: 'Lognormal(mean=7.93, sigma=0.6)'}
  u32: {count: 1, lifetime: 'Weibull(shape=1.5, scale=126191)', repair: 'Lognormal(mean=10.51, sigma=0.6)'}
  u33: {count: 1, lifetime: 'Weibull(shape=1.5, scale=133669)', repair: 'Lognormal(mean=13.92, sigma=0.6)'}
  u34: {count: 1, lifetime: 'Weibull(shape=1.5, scale=141589)', repair: 'Lognormal(mean=18.45, sigma=0.6)'}
  u35: {count: 1, lifetime: 'Weibull(shape=1.5, scale=149979)', repair: 'Lognormal(mean=4.89, sigma=0.6)'}
  u36: {count: 1, lifetime: 'Weibull(shape=1.5, scale=158866)', repair: 'Lognormal(mean=6.48, sigma=0.6)'}
  u37: {count: 1, lifetime: 'Weibull(shape=1.5, scale=168279)', repair: 'Lognormal(mean=8.59, sigma=0.6)'}
  u38: {count: 1, lifetime: 'Weibull(shape=1.5, scale=178250)', repair: 'Lognormal(mean=11.39, sigma=0.6)'}
  u39: {count: 1, lifetime: 'Weibull(shape=1.5, scale=188812)', repair: 'Lognormal(mean=15.09, sigma=0.6)'}
fails_when: down(u0, u1, u2, u3, u4, u5, u6, u7, u8, u9, u10, u11, u12, u13, u14, u15, u16, u17, u18, u19, u20,
  u21, u22, u23, u24, u25, u26, u27, u28, u29, u30, u31, u32, u33, u34, u35, u36, u37, u38, u39) >= 5
