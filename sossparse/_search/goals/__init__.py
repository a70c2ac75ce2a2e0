"""What the driver is run for: to optimize, and to prove. SOS programs are the goal in `_programs`.

Begin with `optimize.py`. For claims, `prove.py` chooses the method, `claim.py` runs the search on one statement, and
`counterexamples.py` checks the points at which a claim seems to fail.
"""
