# The right value comes from: renewal argument.
name: One active unit and one cold spare
time_unit: h
crews:
  team: {size: 1}
components:
  unit: {count: 2, lifetime: 'Weibull(shape=2, mean=2000)', repair: 'Lognormal(mean=10, sigma=0.8)', crew: team, active: 1, standby_factor: 0}
fails_when: up(unit) == 0
