# The right value comes from: renewal reward and product form of independent units.
name: Running costs, of which a rare total loss is a large part
time_unit: h
downtime_cost: 100000000
outage_cost: 1000000000
components:
  unit: {count: 3, lifetime: 'Weibull(shape=2, scale=20000)', repair: 'Lognormal(mean=12, sigma=0.7)', failure_cost: 2000}
fails_when: down(unit) >= 3
