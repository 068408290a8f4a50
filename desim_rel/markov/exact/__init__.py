"""Builds a chain and solves it.

No step subtracts one probability from another, so a result of 1e-30 is as accurate as one of 0.5.
"""
