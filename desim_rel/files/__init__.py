"""Model files in; results in and out, as JSON, CSV and pandas tables."""
