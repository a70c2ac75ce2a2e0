"""The search for a point and a bound that meet, or for the proof of a claim.

Begin with `driver.py`, the one loop. A goal in `goals/` gives it the `actions/` that it may take, and each action adds
to the `state.py`. `bounding.py` solves one relaxation of the whole problem, and `tree/` branches. `tuning.py` has the
constants that steer all of this.
"""
