"""A first-order method for SDPs whose Schur complement would not fit: Douglas-Rachford splitting.

It alternates between the affine space of the slacks, which needs one sparse factorization in all, and the cone, which
needs the positive eigenpairs of each block. Where a relaxation is tight those are few, and convergence is linear.

Begin with `engine.py`. The two projections are in `affine.py` and `eigenpairs.py`, and `anderson.py` accelerates them.
`packed.py` holds what `engine.py` shares with `kernel.py`, which is much faster where a minimizer is known.
"""
