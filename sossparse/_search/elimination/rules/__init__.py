"""A file for each way to eliminate a variable from a goal. `rule.py` says what they have in common."""
