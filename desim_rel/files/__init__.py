"""Model files and fault trees in and out; results in and out, as JSON, CSV and pandas tables."""
