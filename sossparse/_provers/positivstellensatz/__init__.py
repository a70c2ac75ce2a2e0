"""Proving a tight claim in few variables, with roots and quotients, by one identity (Krivine and Stengle).

Suppose that the claim f >= 0 fails. Then -f > 0 is one more hypothesis, and an identity

    0 = (a positive product) + sum((a product of hypotheses) * (a sum of squares)) + (multiples of the equations)

is a contradiction. Its SDP is small because it is written as Triple-SOS writes it: modulo the equations, in forms of
one degree where the claim is homogeneous, for one product in each orbit of the claim's symmetries, and with squares
that vanish in the cases of equality.

Begin with `prover.py`. `hypotheses.py`, `denominators.py` and `origin.py` prepare the hypotheses. `identity_form.py`
lays the SDP out, `zeros.py` finds cases of equality, `gram_sdp.py` solves it, and `exact_squares.py` makes the solution
exact.
"""
