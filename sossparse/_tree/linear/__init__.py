"""A node's linear relaxation. Each monomial is an unknown, and linear rows tie it to its factors.

Begin with `relaxation.py`, which solves it. `unknowns.py` has its columns, and `rows.py` its rows on one box, with the
bound that any multipliers give. Each kind of row is a `Family` in a file of its own, with the proof of those rows.
"""
