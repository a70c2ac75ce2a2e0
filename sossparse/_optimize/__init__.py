"""The search for a point and a bound that meet.

Begin with `goal.py`, which chooses the form of a problem, and `minimization.py`, which searches on that form and lists
the `actions/` that the driver may take. `bounding.py` solves one relaxation of the whole problem, and `primal.py` seeks
points.
"""
