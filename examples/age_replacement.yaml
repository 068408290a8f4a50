# The textbook age replacement: one wearing unit, replaced on failure or at a set age, whichever comes first.
# The numbers are those of the optimal replacement time example of the Python package `reliability`.
# By the renewal-reward theorem the cost is least near 493 h, at 0.003462 an hour.
#
#   desim-rel run age_replacement.yaml --measure cost_rate --set replace_at=700
name: Age replacement of one unit
time_unit: h
parameters:
  replace_at: 493
components:
  unit:
    lifetime: Weibull(shape=2.5, scale=1000)
    repair: 0  # replaced at once
    failure_cost: 5
    maintenance:
      - {policy: age, age: replace_at, cost: 1}
fails_when: down(unit) == 1
