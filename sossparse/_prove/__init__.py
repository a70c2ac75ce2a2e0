"""The search for the proof of a claim, or for a counterexample.

Begin with `goal.py`, which chooses among the methods. `claim.py` runs the search by relaxations on one statement, and
`counterexamples.py` checks the points at which a claim seems to fail. The exact methods are in `_provers`.
"""
