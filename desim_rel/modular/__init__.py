"""Takes a model apart into independent parts, gets each part's law of states, and combines the laws.

`assembly` finds the `parts`, and chooses how each answers what `part_laws` asks: `units` for units that share
nothing, `copies` for subsystems, `tied_parts` for a small Markov chain, and `simulated` for the rest.
`whole` combines the laws at each instant, by `diagrams` or an `outage_table`; `system` makes that a measure.
"""
