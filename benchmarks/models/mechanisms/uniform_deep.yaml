# The right value comes from: machine-repairman law, which holds for any lifetime law.
name: Uniform lifetimes in a deep cut, with one repair person
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 6, lifetime: 'Uniform(low=8000, high=12000)', repair: Exponential(mean=12), crew: team}
fails_when: down(unit) >= 5
