# The right value comes from: independent Markov chains.
# Published: 3.34593e-3, Storm.
name: Distributed database, a repair person per group
time_unit: h
crews:
  cpu_a_team: {size: 1}
  cpu_b_team: {size: 1}
  controller_a_team: {size: 1}
  controller_b_team: {size: 1}
  disks_1_team: {size: 1}
  disks_2_team: {size: 1}
  disks_3_team: {size: 1}
  disks_4_team: {size: 1}
  disks_5_team: {size: 1}
  disks_6_team: {size: 1}
components:
  cpu_a: {count: 2, lifetime: Exponential(mean=2000), repair: Exponential(rate=1), crew: cpu_a_team}
  cpu_b: {count: 2, lifetime: Exponential(mean=2000), repair: Exponential(rate=1), crew: cpu_b_team}
  controller_a: {count: 2, lifetime: Exponential(mean=2000), repair: Exponential(rate=1), crew: controller_a_team}
  controller_b: {count: 2, lifetime: Exponential(mean=2000), repair: Exponential(rate=1), crew: controller_b_team}
  disks_1: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_1_team}
  disks_2: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_2_team}
  disks_3: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_3_team}
  disks_4: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_4_team}
  disks_5: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_5_team}
  disks_6: {count: 4, lifetime: Exponential(mean=6000), repair: Exponential(rate=1), crew: disks_6_team}
fails_when: >-
  down(cpu_a) >= 2 or
  down(cpu_b) >= 2 or
  down(controller_a) >= 2 or
  down(controller_b) >= 2 or
  down(disks_1) >= 2 or
  down(disks_2) >= 2 or
  down(disks_3) >= 2 or
  down(disks_4) >= 2 or
  down(disks_5) >= 2 or
  down(disks_6) >= 2
