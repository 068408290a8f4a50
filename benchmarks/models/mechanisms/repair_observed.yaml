# The right value comes from: chain embedded at the starts of repairs, by quadrature.
name: Repair times from a log that holds one outlier; one repair person
time_unit: h
crews:
  team: {size: 1}
components:
  unit:
    count: 4
    lifetime: Exponential(mean=20000)
    repair: [1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 9, 12, 20, 340]
    crew: team
fails_when: down(unit) >= 4
