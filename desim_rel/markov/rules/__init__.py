"""A model as a Markov chain: its state, the moves out of a state, and what each move does.

The functions here run in two ways. A small chain is built by calling them as plain Python, with no compiler
to wait for. `native` hands the same functions to Numba for large chains and for simulation. So they keep to
what both can do: numbers, the structs of `layout`, and tables that never grow.
"""
