# The right value comes from: Takacs' formula.
name: A yearly service level that only many short outages can break
time_unit: h
components:
  unit: {count: 1, lifetime: Exponential(mean=4000), repair: 'Gamma(shape=4, mean=1)'}
fails_when: down(unit) >= 1
