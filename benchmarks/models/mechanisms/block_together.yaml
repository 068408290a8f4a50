# The right value comes from: renewal equation of each independent unit, on a grid.
name: All units are renewed together, so they grow old together
time_unit: h
components:
  unit:
    count: 6
    lifetime: Weibull(shape=4, scale=20000)
    repair: Lognormal(mean=24, sigma=0.6)
    maintenance:
    - {policy: block, every: 8760, duration: 0, stagger: false}
fails_when: down(unit) >= 4
