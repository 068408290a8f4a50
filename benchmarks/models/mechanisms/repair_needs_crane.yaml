# The right value comes from: chain embedded at the crane's failures.
name: No repair while the crane is out
time_unit: h
components:
  unit: {count: 4, lifetime: Exponential(mean=20000), repair: Exponential(mean=8), repair_needs: up(crane) == 1}
  crane: {count: 1, lifetime: Exponential(mean=100000), repair: 'Lognormal(mean=200, sigma=1.0)'}
fails_when: down(unit) >= 4
