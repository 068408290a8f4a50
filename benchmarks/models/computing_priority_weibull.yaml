# The right value comes from: plain simulation of 1e9 events, standard error 0.75%.
# Published: 6.610e-8 +-9.18%, survey, IV-B: not reproduced from its description.
name: Computing system with priorities and failure propagation
time_unit: h
parameters: {cpu_life: 20000, controller_life: 20000, disk_life: 60000}
crews:
  team: {size: 1, preemption: resume}
components:
  cpu_a: {count: 2, lifetime: 'Weibull(shape=1.25, mean=cpu_life)', repair: Exponential(mean=1), crew: team, priority: 1, propagates: [{to: cpu_b, count: 1, probability: 0.1}]}
  cpu_b: {count: 2, lifetime: 'Weibull(shape=1.25, mean=cpu_life)', repair: Exponential(mean=1), crew: team, priority: 1, propagates: [{to: cpu_a, count: 1, probability: 0.1}]}
  controller_a: &controller_a {count: 2, lifetime: 'Weibull(shape=1.25, mean=controller_life)', repair: Exponential(mean=1), crew: team, priority: 2}
  controller_b: *controller_a
  disks_1: &disks_1 {count: 4, lifetime: 'Weibull(shape=1.25, mean=disk_life)', repair: Exponential(mean=1), crew: team, priority: 3}
  disks_2: *disks_1
  disks_3: *disks_1
  disks_4: *disks_1
  disks_5: *disks_1
  disks_6: *disks_1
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
