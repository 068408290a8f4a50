# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Units that often fail again soon after repair, and a shared crew
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 6, lifetime: 'Weibull(shape=0.4, scale=8000)', repair: Exponential(mean=12), crew: team}
fails_when: down(unit) >= 4
