# The right value comes from: convolution of the lives that are switched in.
name: One unit runs, and cold spares are switched in; nothing is repaired
time_unit: h
components:
  unit: {count: 4, lifetime: 'Weibull(shape=2, scale=40000)', active: 1, switch_failure: 0.001}
fails_when: down(unit) >= 4
