# The right value comes from: expected number of outages that outlast the limit; sums of shorter ones are
# left out.
name: A yearly service level that one long outage breaks
time_unit: h
components:
  unit: {count: 2, lifetime: Exponential(mean=200000), repair: 'Lognormal(mean=4, sigma=0.8)'}
fails_when: down(unit) >= 2
