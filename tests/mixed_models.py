"""Random mixed-integer models, each with its minimum from a method that shares no code with the package.

    python tests/mixed_models.py FIRST COUNT

solves those seeds from a strengthened root, and has every finding of that root verified, whether it is used or not.
"""

import itertools
import math
import random
import sys
from collections import Counter
from contextlib import contextmanager
from unittest import mock

import numpy as np
import sympy as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import sossparse as sos
from sossparse._optimize import minimization
from sossparse._optimize.actions import branch
from sossparse._tree.proof.linear_step import RootEnds
from sossparse._tree.root import cutting
from sossparse._tree.root.findings import Root


def linear_model(seed):
    """Knapsacks, switches with a big M and general rows. SciPy's `milp` gives the minimum."""
    draw = random.Random(seed)
    binary, whole = sp.symbols(f"b:{draw.randint(4, 9)}", integer=True), sp.symbols("k:3", integer=True)
    real = sp.symbols(f"x:{draw.randint(1, 4)}")
    bounds = dict.fromkeys(binary, (0, 1)) | {k: (draw.randint(-3, 0), draw.randint(1, 6)) for k in whole}
    bounds |= {x: (draw.choice([0, 0, -2]), draw.choice([None, 9, sp.Rational(53, 7)])) for x in real}
    variables = list(bounds)

    def combination(among, low, high):
        chosen = draw.sample(among, draw.randint(2, min(6, len(among))))
        return sp.Add(*(sp.Rational(draw.randint(low, high) or 1, draw.choice([1, 1, 1, 3, 10])) * v for v in chosen))

    rows = [draw.randint(5, 25) - combination(binary, 2, 15) for _ in range(2)]
    rows += [draw.choice([20, 1000]) * draw.choice(binary) - x for x in real[1:]]
    rows += [combination(variables, -9, 9) + draw.randint(-6, 9) for _ in range(draw.randint(2, 5))]
    equations = [combination(variables, -5, 5) - draw.randint(0, 3) for _ in range(draw.randint(0, 1))]
    objective = sp.Add(
        *(draw.randint(-9, 9) * v for v in (*binary, *whole)), *(draw.randint(-4, 4) * x for x in real[1:]), real[0]
    )

    def constraint(expression, top):
        constant = float(expression.as_coeff_Add()[0])
        return LinearConstraint([float(expression.coeff(v)) for v in variables], -constant, top - constant)

    found = milp(
        [float(objective.coeff(v)) for v in variables],
        constraints=[*(constraint(row, np.inf) for row in rows), *(constraint(row, 0) for row in equations)],
        integrality=[bool(v.is_integer) for v in variables],
        bounds=Bounds(*np.array([(low, np.inf if high is None else high) for low, high in bounds.values()], float).T),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    constraints = [*(row >= 0 for row in rows), *(sp.Eq(row, 0) for row in equations)]
    return sos.Problem(objective, constraints, bounds=bounds), found.fun if found.success else math.inf


def nonlinear_model(seed):
    """Convex and other terms in whole numbers, and real variables above some. Enumeration gives the minimum."""
    draw = random.Random(seed)
    whole, binary = sp.symbols("k:4", integer=True), sp.symbols("b:3", integer=True)
    sign, above = sp.Symbol("s"), sp.symbols("t:2")
    ranges = {k: range(draw.choice([0, 1, 1]), draw.randint(3, 6)) for k in whole} | dict.fromkeys(binary, (0, 1))
    ranges[sign] = (-1, 1)

    def linear(among=tuple(ranges)):
        return sp.Add(
            *(sp.Rational(draw.randint(-9, 9) or 1, draw.choice([1, 2, 7])) * v for v in draw.sample(among, 3))
        )

    def term():
        p, q, r = draw.sample(whole, 3)
        kinds = [linear() ** 2 + linear() ** 2 / 3, 12 / (p + 1), (q - 2) ** 2 / (p + 1), -sp.sqrt(p * q), p**3 / 9]
        kinds += [(p + q) ** sp.Rational(draw.choice([3, 5]), 2) / 9, sp.sqrt((p - 2) ** 2 + (q - r) ** 2), -p * q / 2]
        return draw.choice(
            [*kinds, p * draw.choice(binary), -(p ** sp.Rational(2, 3)), p * linear(whole), sp.exp(p / 2)]
        )

    floors, base = [term() + linear() for _ in above], term() + linear()
    rows = [linear() + draw.randint(0, 6) for _ in range(3)] + [draw.randint(2, 15) - term() + linear()]
    rows += [30 * draw.choice(binary) + 2 - draw.choice(whole)]
    grid = np.array(list(itertools.product(*ranges.values())), float).T
    values, *slacks = np.broadcast_arrays(*sp.lambdify(list(ranges), [base + sum(floors), *rows])(*grid))
    constraints = [*(row >= 0 for row in rows), *(t >= floor for t, floor in zip(above, floors)), sp.Eq(sign**2, 1)]
    bounds = {v: (own[0], own[-1]) for v, own in ranges.items()}
    minimum = values[np.min(slacks, axis=0) >= -1e-12].min(initial=math.inf)
    return sos.Problem(base + sum(above), constraints, bounds=bounds), minimum


def knapsacks(size):
    """A tree of some hundred nodes, and the minimum by enumeration."""
    generator, items = random.Random(size), sp.symbols(f"b:{size}", integer=True)
    rows = [[generator.randrange(100) for _ in items] for _ in range(2)]
    misses = sp.symbols("miss:2", nonnegative=True)
    excesses = [sp.Add(*(w * b for w, b in zip(row, items))) - sum(row) // 2 for row in rows]
    constraints = [sign * excess <= miss for excess, miss in zip(excesses, misses) for sign in (1, -1)]
    choices = itertools.product((0, 1), repeat=size)
    least = min(sum(abs(sum(itertools.compress(row, c)) - sum(row) // 2) for row in rows) for c in choices)
    return sos.Problem(sum(misses), constraints, bounds=dict.fromkeys(items, (0, 1))), least


@contextmanager
def proving_every_finding(kinds):
    """The tree starts from a strengthened root after one node, and its proof states all that was found there."""
    proved_ends, cited, facts_of_findings = Root.proved_ends, RootEnds.cited, []

    def citing_all(root, facts, deducer, scope):
        ends = proved_ends(root, facts, deducer, scope)
        facts_of_findings[:] = map(facts.cite, scope)
        kinds.update(type(finding).__name__ for finding in root.findings)
        return ends

    with (
        mock.patch.multiple(branch, _RESTART_WORK=0.0, FIRST_SLICE=1e-4, SHORTEST_SLICE=1e-4),
        mock.patch.object(minimization, "FIRST_SLICE", 1e-4),
        mock.patch.object(cutting, "_USEFUL_CUTS", 0.0),
        mock.patch.object(Root, "proved_ends", citing_all),
        mock.patch.object(RootEnds, "cited", lambda ends: (*cited(ends), *facts_of_findings)),
    ):
        yield


def check(seed, kinds):
    problem, minimum = (nonlinear_model if seed % 2 else linear_model)(seed)
    with proving_every_finding(kinds):
        result = problem.solve(time_limit=20)
        proved = result.certify().bound
    if minimum == math.inf:
        assert (result.status, proved) == ("infeasible", sp.oo)
        return
    room = 1e-5 * max(1, abs(minimum))
    assert result.status == "optimal"
    assert abs(result.value - minimum) <= room
    assert minimum - room <= proved <= minimum + room / 10
    assert abs(result.bound - proved) <= room / 100


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    kinds = Counter()
    for seed in range(first, first + count):
        try:
            check(seed, kinds)
        except (AssertionError, sos.CertificationError) as error:
            print(f"seed {seed} fails: {error!r}", flush=True)
    print(dict(kinds))
