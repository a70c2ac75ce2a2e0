"""Sum-of-squares programs: several identities that share unknown coefficients, solved as one SDP and checked.

Begin with `goal.py`. `conditions.py` has the constraints, `forms.py` chooses their orders and bases, and `joint.py`
joins them into the SDP. `checking.py` solves one form: `solutions.py` checks a solution, and `duality.py` proves that
there is none or no better one. `certificates.py` makes a solution exact.
"""
