"""Certificates that are written out in a test, and owe nothing to the code that makes them."""

import sympy as sp

from sossparse import verifier

v = sp.symbols("v:8")
x, t, u, w = v[:4]
HALF, TINY = sp.S.Half, sp.Rational(1, 10**30)


def p(expression):
    """A polynomial in the variables v0, v1, ..., as the format has it."""
    terms = sp.Poly(expression, *v).terms()
    return [[str(c), [i for i, power in enumerate(m) for _ in range(power)]] for m, c in terms if c]


def term(kind, *arguments, **details):
    return {"kind": kind, "arguments": list(map(p, arguments)), **details}


def claim(polynomial, times=None, multiples=(), **more):
    squares = [] if times is None else [{"weight": "1", "base": p(1), "times": times}]
    return {
        "claim": p(polynomial),
        "squares": squares,
        "multiples": [{"factor": p(f), "equality": n} for f, n in multiples],
    } | more


def certificate(objective, bound, steps=None, inequalities=(), equalities=(), variables=1, top=(), **problem):
    """Without `steps`, the bound is claimed by interval arithmetic alone."""
    problem = {
        "sense": "min",
        "objective": p(objective),
        "inequalities": list(map(p, inequalities)),
        "equalities": list(map(p, equalities)),
    } | problem
    document = {
        "format": "sossparse-certificate",
        "version": 4,
        "variables": ["x", "y"][:variables],
        "problem": problem,
    }
    return document | {"bound": str(bound), "steps": steps or [claim(objective - bound)]} | dict(top)


def is_true(document):
    try:
        return bool(verifier.verify(document))
    except verifier.FalseCertificate:
        return False
