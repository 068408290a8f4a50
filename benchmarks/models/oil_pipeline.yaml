# The right value comes from: plain simulation of 3e8 events, standard error 1.1%.
# Published: 1.53e-5, tests of FIG.
name: Three pumps in a row down, of twenty
crews:
  team: {size: 1}
components:
  pump_1: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 1}
  pump_2: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 2}
  pump_3: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 3}
  pump_4: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 4}
  pump_5: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 5}
  pump_6: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 6}
  pump_7: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 7}
  pump_8: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 8}
  pump_9: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 9}
  pump_10: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 10}
  pump_11: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 11}
  pump_12: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 12}
  pump_13: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 13}
  pump_14: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 14}
  pump_15: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 15}
  pump_16: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 16}
  pump_17: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 17}
  pump_18: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 18}
  pump_19: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 19}
  pump_20: {count: 1, lifetime: Exponential(rate=0.001), repair: 'Lognormal(mu=1.21, sigma=0.8)', crew: team, priority: 20}
fails_when: >-
  down(pump_1, pump_2, pump_3) == 3 or
  down(pump_2, pump_3, pump_4) == 3 or
  down(pump_3, pump_4, pump_5) == 3 or
  down(pump_4, pump_5, pump_6) == 3 or
  down(pump_5, pump_6, pump_7) == 3 or
  down(pump_6, pump_7, pump_8) == 3 or
  down(pump_7, pump_8, pump_9) == 3 or
  down(pump_8, pump_9, pump_10) == 3 or
  down(pump_9, pump_10, pump_11) == 3 or
  down(pump_10, pump_11, pump_12) == 3 or
  down(pump_11, pump_12, pump_13) == 3 or
  down(pump_12, pump_13, pump_14) == 3 or
  down(pump_13, pump_14, pump_15) == 3 or
  down(pump_14, pump_15, pump_16) == 3 or
  down(pump_15, pump_16, pump_17) == 3 or
  down(pump_16, pump_17, pump_18) == 3 or
  down(pump_17, pump_18, pump_19) == 3 or
  down(pump_18, pump_19, pump_20) == 3
