"""Prove Schur's inequality, and refute a stronger claim."""

import sympy as sp

import sossparse as sos

a, b, c = sp.symbols("a b c")
schur = a**2 * (a - b) * (a - c) + b**2 * (b - a) * (b - c) + c**2 * (c - a) * (c - b)
proof = sos.prove(schur >= 0)
print(proof)
assert sp.expand(proof.as_expr() - schur) == 0

too_strong = schur >= (a**4 + b**4 + c**4) / 100
try:
    sos.prove(too_strong)
except sos.CertificationError as error:
    print(f"\n{error}")
    assert not too_strong.subs(error.counterexample)
else:
    raise AssertionError("the claim fails wherever a = b = c is not zero")
