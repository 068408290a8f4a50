# The right value comes from: renewal equation of each independent unit, on a grid.
name: Overhauls in turn, each of which takes a unit out
time_unit: h
components:
  unit:
    count: 4
    lifetime: Weibull(shape=2.5, scale=25000)
    repair: Lognormal(mean=24, sigma=0.6)
    maintenance:
    - {policy: block, every: 8760, duration: 8, stagger: true}
fails_when: down(unit) >= 3
