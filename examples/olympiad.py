"""Nesbitt's inequality (1903), with its denominators as they stand."""

import sympy as sp

import sossparse as sos

a, b, c = sp.symbols("a b c", positive=True)
proof = sos.prove(a / (b + c) + b / (a + c) + c / (a + b) >= sp.Rational(3, 2))
print(proof)
assert proof.verify() and proof.bound == 0
