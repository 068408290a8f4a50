"""The Open-PSA Model Exchange Format: static fault trees, read and written."""
