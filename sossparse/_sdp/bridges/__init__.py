"""Other people's solvers and formats: PICOS, CVXOPT, Clarabel and SDPA.

Begin with `picos_hook.py`, through which our own solvers are dispatched. `other_solvers.py` calls the rest, and
`sdpa.py` writes and reads files.
"""
