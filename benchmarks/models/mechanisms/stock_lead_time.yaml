# The right value comes from: infinite-server law of the orders, for any lead time.
name: Modules swapped at once from a small stock, which is refilled one for one
time_unit: h
stocks:
  store: {initial: 2, lead_time: 'Lognormal(mean=336, sigma=1.0)'}
components:
  unit: {count: 6, lifetime: Exponential(mean=50000), stock: store, repair: 0}
fails_when: down(unit) >= 3
