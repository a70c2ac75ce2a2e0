"""Proving a claim in few variables by eliminating its terms one by one, on the cells of a subdivision.

A quotient is cleared, a root is squared away, a maximum becomes one of its arguments, and an elementary function gives
way to a Taylor polynomial, as in MetiTarski (Akbarpour and Paulson). What is left is a polynomial, which is
nonnegative on a simplex if its Bernstein coefficients are. All of that is exact, so a claim may hold with equality.

Begin with `prover.py`. `rules/` has a file for each way to eliminate a variable, and `lemmas.py` records the proof.
"""
