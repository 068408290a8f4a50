"""Turns walks into experiments: which paths to draw, what to add up, and how to read the sums."""
