"""Findings for people: text, tables, plots, the report and notebooks."""
