"""Feasible points from a tree's relaxations. A point is checked on its own, so nothing here needs a proof.

Begin with `incumbent.py`. `rounded_points.py` turns a start into a point. `neighbourhoods.py` finds starts by solving
smaller mixed-integer programs.
"""
