"""Forming and factoring the Schur complement of an interior-point iteration.

Begin with `schur.py`, which forms it by the formulas of `schur_terms.py`. `factorization.py` chooses how to factor it.
"""
