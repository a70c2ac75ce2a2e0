"""A file for each way to eliminate a variable from a goal.

Begin with `rule.py`, which says what they have in common, and then `fraction.py`, the simplest.
"""
