# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Lives that all end at about the same age, and a shared crew
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 7, lifetime: 'Uniform(low=4000, high=6000)', repair: Exponential(mean=10), crew: team}
fails_when: down(unit) >= 5
