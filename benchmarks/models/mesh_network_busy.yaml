# The right value comes from: machine-repairman law, which holds for any lifetime law, and a count of all cuts.
name: Network with two lines on every link
time_unit: h
crews:
  team: {size: 4}
components:
  link_1_2: &link_1_2 {count: 2, lifetime: Exponential(mean=100 / 3), repair: Exponential(mean=2.5), crew: team}
  link_1_3: *link_1_2
  link_1_4: *link_1_2
  link_2_3: *link_1_2
  link_3_4: *link_1_2
  link_2_5: *link_1_2
  link_2_6: *link_1_2
  link_3_6: *link_1_2
  link_3_5: *link_1_2
  link_4_6: *link_1_2
  link_4_7: *link_1_2
  link_5_6: *link_1_2
  link_6_7: *link_1_2
  link_5_8: *link_1_2
  link_6_8: *link_1_2
  link_6_9: *link_1_2
  link_7_9: *link_1_2
  link_8_9: *link_1_2
  link_8_10: *link_1_2
  link_9_10: *link_1_2
  link_7_10: *link_1_2
links:
  - [1, 2, up(link_1_2) >= 1]
  - [1, 3, up(link_1_3) >= 1]
  - [1, 4, up(link_1_4) >= 1]
  - [2, 3, up(link_2_3) >= 1]
  - [3, 4, up(link_3_4) >= 1]
  - [2, 5, up(link_2_5) >= 1]
  - [2, 6, up(link_2_6) >= 1]
  - [3, 6, up(link_3_6) >= 1]
  - [3, 5, up(link_3_5) >= 1]
  - [4, 6, up(link_4_6) >= 1]
  - [4, 7, up(link_4_7) >= 1]
  - [5, 6, up(link_5_6) >= 1]
  - [6, 7, up(link_6_7) >= 1]
  - [5, 8, up(link_5_8) >= 1]
  - [6, 8, up(link_6_8) >= 1]
  - [6, 9, up(link_6_9) >= 1]
  - [7, 9, up(link_7_9) >= 1]
  - [8, 9, up(link_8_9) >= 1]
  - [8, 10, up(link_8_10) >= 1]
  - [9, 10, up(link_9_10) >= 1]
  - [7, 10, up(link_7_10) >= 1]
fails_when: not connected(1, 10)
