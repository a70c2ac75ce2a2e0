"""Transformations of a problem. Each records how to undo it for points and how to justify it in proofs.

Begin with `system.py`, the problem that they change, and `ledger.py`, where each new fact gets its reason.
`presolve.py` runs them in order. `scaling.py` chooses the coordinates for floating point; `fallback_scalings.py` and
`affine_coordinates.py` offer others when those fail.
"""
