"""The other side of the optimum: a proof that a feasible point with at most a given value exists.

Begin with `proof.py`. `tangents.py` linearizes the written problem, and `cube.py` finds the box that holds the point.
"""
