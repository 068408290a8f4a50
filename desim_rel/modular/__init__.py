"""Takes a model apart into independent parts, gets each part's law of states, and combines the laws.

`parts` finds the parts and `submodels` makes each a model of its own. `part_laws` says what is asked of a
part. It is answered by `units` for units that share nothing, by `chains` for a small Markov chain, and by
`sampled` for the rest. `system` chooses among these and combines them, and `averages` integrates over time.
"""
