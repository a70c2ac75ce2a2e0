"""The search for the proof of a claim, or for a counterexample.

Begin with `goal.py`, which lists the methods for the driver. `claim.py` has those that use relaxations, and
`simplifications.py` those that lead to simpler claims. The exact methods are in `_provers`. `counterexamples.py` checks
the points at which a claim seems to fail.
"""
