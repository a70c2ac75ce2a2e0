"""From a reduced problem to its SDP, and from a solution back to a checked bound.

Begin with `instance.py`, which joins the stages. `formulation.py` says which constraint is localized where, and
`size.py` what that would cost. `hierarchy.py` orders the formulations. `ansatz.py` chooses the bases, `faces.py` cuts
them down, `layout.py` builds the SDP, and `posed.py` solves it. `residual.py` explains why a bound from an inexact
solution holds.
"""
