# Generation adequacy: the 32 generating units of the IEEE Reliability Test System (1979) against its hourly
# load. Load is lost while the capacity that is up falls short of it. Times the 8,736 hours of its year, the
# unavailability is the loss of load expectation, 9.394 h, and the reward the energy not served, 1,176 MWh.
# A load from records would be one profile: {step: 1, file: load.csv, column: MW}.
#
#   desim-rel run generation_adequacy.yaml --measure unavailability
#   desim-rel run generation_adequacy.yaml --measure reward --set peak=3000
name: IEEE Reliability Test System
time_unit: h
parameters:
  peak: 2850  # MW
profiles:
  # Each week's peak as a percentage of the year's, each day's of the week's, and each hour's of the day's.
  weekly:
    step: 168
    values: [86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4, 75, 72.1, 80, 75.4,
             83.7, 87, 88, 85.6, 81.1, 90, 88.7, 89.6, 86.1, 75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9,
             72.6, 70.5, 78, 69.5, 72.4, 72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2]
  daily: {step: 24, values: [93, 100, 98, 96, 94, 77, 75]}
  winter_weekday:
    step: 1
    values: [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63]
  winter_weekend:
    step: 1
    values: [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81]
  mild_weekday:
    step: 1
    values: [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70]
  mild_weekend:
    step: 1
    values: [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85]
  summer_weekday:
    step: 1
    values: [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87,
             72]
  summer_weekend:
    step: 1
    values: [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80]
  weekend: {step: 24, values: [0, 0, 0, 0, 0, 1, 1]}
  # 0 is winter, 1 spring or autumn, and 2 summer.
  season:
    step: 168
    values: [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1,
             1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]
components:
  g12: {count: 5, lifetime: Exponential(mean=2940), repair: Exponential(mean=60)}
  g20: {count: 4, lifetime: Exponential(mean=450), repair: Exponential(mean=50)}
  g50: {count: 6, lifetime: Exponential(mean=1980), repair: Exponential(mean=20)}
  g76: {count: 4, lifetime: Exponential(mean=1960), repair: Exponential(mean=40)}
  g100: {count: 3, lifetime: Exponential(mean=1200), repair: Exponential(mean=50)}
  g155: {count: 4, lifetime: Exponential(mean=960), repair: Exponential(mean=40)}
  g197: {count: 3, lifetime: Exponential(mean=950), repair: Exponential(mean=50)}
  g350: {count: 1, lifetime: Exponential(mean=1150), repair: Exponential(mean=100)}
  g400: {count: 2, lifetime: Exponential(mean=1100), repair: Exponential(mean=150)}
define:
  capacity: 12 * up(g12) + 20 * up(g20) + 50 * up(g50) + 76 * up(g76) + 100 * up(g100) + 155 * up(g155)
    + 197 * up(g197) + 350 * up(g350) + 400 * up(g400)
  on_weekdays: (season == 0) * winter_weekday + (season == 1) * mild_weekday + (season == 2) * summer_weekday
  on_weekends: (season == 0) * winter_weekend + (season == 1) * mild_weekend + (season == 2) * summer_weekend
  hourly: weekend * on_weekends + (1 - weekend) * on_weekdays
  load: peak * weekly * daily * hourly / 100**3
works_when: capacity >= load
reward: max(0, load - capacity)  # MW not served
