"""Measures, the choice of method, intervals, stopping and workers."""
