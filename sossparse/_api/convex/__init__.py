"""Convex terms of an SOS program's unknowns, as further unknowns and small semidefinite constraints.

`epigraphs.py` decides what is convex and rewrites it, `logarithms.py` adds logarithms and determinants, `objective.py`
reads the result back in the user's terms, and `least_squares.py` makes a quadratic from arrays of data.
"""
