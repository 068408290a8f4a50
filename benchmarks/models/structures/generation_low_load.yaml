# The right value comes from: convolution of capacities.
name: The generators of the IEEE Reliability Test System (1979), with made-up shapes, against a low load
time_unit: h
components:
  g12: {count: 5, lifetime: 'Weibull(shape=1.5, mean=2940)', repair: 'Lognormal(mean=60, sigma=0.6)'}
  g20: {count: 4, lifetime: 'Weibull(shape=1.5, mean=450)', repair: 'Lognormal(mean=50, sigma=0.6)'}
  g50: {count: 6, lifetime: 'Weibull(shape=1.5, mean=1980)', repair: 'Lognormal(mean=20, sigma=0.6)'}
  g76: {count: 4, lifetime: 'Weibull(shape=1.5, mean=1960)', repair: 'Lognormal(mean=40, sigma=0.6)'}
  g100: {count: 3, lifetime: 'Weibull(shape=1.5, mean=1200)', repair: 'Lognormal(mean=50, sigma=0.6)'}
  g155: {count: 4, lifetime: 'Weibull(shape=1.5, mean=960)', repair: 'Lognormal(mean=40, sigma=0.6)'}
  g197: {count: 3, lifetime: 'Weibull(shape=1.5, mean=950)', repair: 'Lognormal(mean=50, sigma=0.6)'}
  g350: {count: 1, lifetime: 'Weibull(shape=1.5, mean=1150)', repair: 'Lognormal(mean=100, sigma=0.6)'}
  g400: {count: 2, lifetime: 'Weibull(shape=1.5, mean=1100)', repair: 'Lognormal(mean=150, sigma=0.6)'}
fails_when: 12 * up(g12) + 20 * up(g20) + 50 * up(g50) + 76 * up(g76) + 100 * up(g100) + 155 * up(g155) + 197 *
  up(g197) + 350 * up(g350) + 400 * up(g400) < 1500
