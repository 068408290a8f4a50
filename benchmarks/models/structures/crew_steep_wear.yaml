# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Steep wear-out, a deep cut and a shared crew
time_unit: h
crews:
  team: {size: 2}
components:
  unit: {count: 8, lifetime: 'Weibull(shape=6, scale=9000)', repair: Exponential(mean=12), crew: team}
fails_when: down(unit) >= 5
