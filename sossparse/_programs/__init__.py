"""Sum-of-squares programs: several identities that share unknown coefficients, solved as one SDP and checked.

Begin with `goal.py`. `conditions.py` has the constraints, and `joint.py` joins them into the SDP. `solutions.py` checks
a solution, `duality.py` proves that there is none or no better one, and `certificates.py` makes it exact.
"""
