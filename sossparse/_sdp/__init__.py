"""Block semidefinite programs and their solvers. Nothing here knows of polynomials.

`program.py` defines the program, and `solve.py` is the way in. `costs.py` has the work of each step.
"""
