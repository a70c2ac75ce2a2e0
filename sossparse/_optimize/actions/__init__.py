"""The ways to make progress on a problem. Each proposes its cost and its gain, and applies itself.

Begin with `divide.py`, which is the shortest. `raise_order.py` climbs the hierarchy of relaxations, and `branch.py`
grows the tree. `../minimization.py` lists the actions of a minimization.
"""
