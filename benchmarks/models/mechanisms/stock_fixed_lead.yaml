# The right value comes from: infinite-server law of the orders, for any lead time.
name: A deep stock with a fixed lead time
time_unit: h
stocks:
  store: {initial: 4, lead_time: 720}
components:
  unit: {count: 8, lifetime: Exponential(mean=40000), stock: store, repair: 0}
fails_when: down(unit) >= 3
