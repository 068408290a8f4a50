# An erasure-coded store: each file is cut into 17 data and 3 parity shards on the 20 drives of one group, and
# is lost when more of them are down than it has parity shards. The unreliability is the chance of losing data
# anywhere in the store. The code, the failure rate and the time to replace a drive are those that Backblaze
# published for its vaults; the number of groups is made up.
#
#   desim-rel run erasure_store.yaml --measure unreliability --time 365
#   desim-rel run erasure_store.yaml --measure unreliability --time 365 --set parity=2
name: Erasure-coded store
time_unit: day
parameters:
  groups: 100000  # they share nothing, so they cost what one does
  data: 17
  parity: 3
  yearly_failure_rate: 0.00405
  rebuild_time: 6.5
subsystems:
  group:
    count: groups
    components:
      drive:
        count: data + parity
        lifetime: Exponential(rate=yearly_failure_rate / 365)
        repair: rebuild_time  # a bare number is a fixed duration; with no crew, all rebuilds run at once
    works_when: k_out_of_n(data, drive)
works_when: series(group)
