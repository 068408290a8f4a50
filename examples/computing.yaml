# A computing system of 32 units with Weibull lifetimes and one repair person.
# The structure and the numbers are from Heidelberger, Nicola and Shahabuddin, "Simultaneous and efficient
# simulation of highly dependable systems with different underlying distributions" (1992): its second example,
# with the first set of means. Its Table 2 gives an unreliability of 6.281e-10 +-5.3% at 100 h.
#
#   desim-rel run computing.yaml --measure unreliability --time 100
#   desim-rel run computing.yaml --measure unavailability
name: Computing system
time_unit: h
parameters:
  cpu_life: 200000
  controller_life: 200000
  disk_life: 600000
  shape: 1.25
crews:
  team: {size: 1}
components:
  # &cpu gives a block a name, and *cpu repeats it.
  cpu_a: &cpu
    count: 2
    lifetime: Weibull(shape=shape, mean=cpu_life)
    repair: Exponential(mean=1)
    crew: team
  cpu_b: *cpu
  controller_a: &controller
    count: 2
    lifetime: Weibull(shape=shape, mean=controller_life)
    repair: Exponential(mean=1)
    crew: team
  controller_b: *controller
  disks_1: &disk
    count: 4
    lifetime: Weibull(shape=shape, mean=disk_life)
    repair: Exponential(mean=1)
    crew: team
  disks_2: *disk
  disks_3: *disk
  disks_4: *disk
  disks_5: *disk
  disks_6: *disk
# Each pair and each cluster of disks can spare one unit.
fails_when: >
  down(cpu_a) >= 2 or down(cpu_b) >= 2
  or down(controller_a) >= 2 or down(controller_b) >= 2
  or down(disks_1) >= 2 or down(disks_2) >= 2 or down(disks_3) >= 2
  or down(disks_4) >= 2 or down(disks_5) >= 2 or down(disks_6) >= 2
