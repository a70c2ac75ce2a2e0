"""What the driver is run for: to optimize, and to prove. SOS programs are the goal in `_programs`.

Begin with `optimize.py`, which chooses the form of a problem, and `minimization.py`, which searches on that form. For
claims, `prove.py` chooses the method, `claim.py` runs the search on one statement, and `counterexamples.py` checks the
points at which a claim seems to fail.
"""
