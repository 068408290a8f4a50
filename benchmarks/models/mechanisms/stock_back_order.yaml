# The right value comes from: Markov chain.
name: Parts come in days, but now and then the supplier takes months; one repair person
time_unit: h
crews:
  team: {size: 1}
stocks:
  store: {initial: 3, reorder_at: 1, quantity: 2, lead_time: 'Hyperexponential(probabilities=[0.995, 0.005], means=[72,
      4000])'}
components:
  unit: {count: 4, lifetime: Exponential(mean=60000), repair: Exponential(mean=8), crew: team, stock: store}
fails_when: down(unit) >= 3
