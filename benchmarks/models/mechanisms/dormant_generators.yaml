# The right value comes from: chain embedded at the grid's failures.
name: 'Station blackout: generators lie dormant until the grid is lost'
time_unit: h
components:
  grid: {count: 1, lifetime: Exponential(mean=20000), repair: 'Lognormal(mean=4, sigma=1.2)'}
  generator: {count: 3, lifetime: Exponential(mean=1000), repair: Exponential(mean=24), needs: down(grid) == 1,
    dormant_factor: 0.01}
fails_when: up(grid, generator) == 0
