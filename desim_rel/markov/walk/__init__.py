"""The one walker on the embedded chain that all the simulation methods share.

`embedded_chain` prepares a model or a chain, `steps` looks at a state and leaves it, `biasing` holds each
paper's way of choosing the next transition, and `paths` and `missions` string steps together. `tangents`
differentiates them, and `walker` drives it all.
"""
