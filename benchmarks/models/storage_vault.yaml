# The right value comes from: first-order formula.
# Published: 7.354e-12 by Backblaze, which counts disjoint windows and so sees a quarter of the overlaps.
name: 17+3 erasure code, 0.405% yearly failures, 6.5 days to replace
time_unit: day
components:
  shard: {count: 20, lifetime: Exponential(rate=0.00405 / 365), repair: 6.5}
fails_when: down(shard) >= 4
