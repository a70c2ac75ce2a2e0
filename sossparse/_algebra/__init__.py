"""Exact sparse polynomials, and the linear algebra on them. Nothing here knows of optimization problems.

Begin with `polynomial.py`, the one polynomial type, and `numbers.py`, its coefficients. `monomial_arrays.py` holds many
monomials at once for NumPy, and `intervals.py` bounds a polynomial on a box. `highs.py` solves linear programs.
"""
