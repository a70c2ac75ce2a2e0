"""Problems with known answers, and checks by SymPy that share no code with the package."""

import itertools
import random
from pathlib import Path

import sympy as sp

import sossparse as sos

ROOT = Path(__file__).parent.parent
MANUAL_FILE = ROOT / "examples" / "sparsepop_manual.gms"
x, y, z = sp.symbols("x y z")

# At the manual's minimizer x2 = 0 and x3 = 3, so x1 is the smaller root of 6 x1^2 - 17 x1 + 4.
MANUAL_X1 = (17 - 193**0.5) / 12
MANUAL_MINIMUM = -2 * MANUAL_X1 - 6
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1


def manual_problem():
    quadric = x * (6 * x - 17) + y * (3 * y - 2 * z + 8) + z * (3 * z - 14) >= -19
    constraints = [quadric, x + 2 * y + z <= 5, 5 * y + 2 * z <= 7]
    return sos.Problem(3 * y - 2 * (x + z), constraints, bounds={x: (0, 2), y: (0, 1), z: (0.5, 3)})


def random_polynomial(generator, variables, degree, terms):
    monomials = [m for d in range(1, degree + 1) for m in itertools.combinations_with_replacement(variables, d)]
    chosen = generator.sample(monomials, min(terms, len(monomials)))
    return sp.Add(*(generator.choice([-5, -3, -2, -1, 1, 2, 4]) * sp.Mul(*monomial) for monomial in chosen))


def random_problem(seed, count=4):
    """A cubic on a ring of variables in [-1, 1], with constraints that hold strictly at the origin."""
    generator, variables = random.Random(seed), sp.symbols(f"v:{count}")
    pairs = list(zip(variables, variables[1:] + variables[:1]))
    objective = sp.Add(*(random_polynomial(generator, pair, 3, 5) + pair[0] * pair[1] / 7 for pair in pairs))
    constraints = [random_polynomial(generator, pair, 2, 3) + 1 >= 0 for pair in pairs[::2]]
    return objective, constraints, dict.fromkeys(variables, (-1, 1))


def grid_minimum(objective, constraints, bounds):
    """The least value at the feasible points of a coarse grid, which no lower bound may exceed."""
    variables = list(bounds)
    evaluate = sp.lambdify(variables, [objective, *(c.gts - c.lts for c in constraints)], "math")
    rows = (evaluate(*point) for point in itertools.product([-1, -0.5, 0, 0.5, 1], repeat=len(variables)))
    return min(row[0] for row in rows if min(row[1:], default=0) >= 0)


def coefficients(polynomial, domain):
    """Those that are not zero. SymPy's sparse rings multiply out a sum of squares far sooner than `expand` does."""
    ring, *_ = sp.ring(sorted(polynomial.free_symbols, key=str), domain)
    return ring(polynomial).values()


def mismatch(left, right):
    """The largest coefficient of the difference."""
    return max((abs(float(value)) for value in coefficients(left - right, sp.RR)), default=0)


def assert_proves(certificate, objective, sense="min"):
    assert certificate.verify() is True
    difference = (objective - certificate.bound) * (1 if sense == "min" else -1)
    remainder = certificate.as_expr() - difference
    assert not coefficients(remainder, sp.QQ) if remainder.is_polynomial() else sp.cancel(remainder) == 0


def integer_problem(seed, feasible=False):
    """A problem in three whole numbers, and its minimum by enumeration. If `feasible`, it is also quadratic."""
    generator, variables = random.Random(seed), sp.symbols("k:3", integer=True)
    objective = random_polynomial(generator, variables, 2 if feasible else generator.randint(2, 4), 6)
    constraints = [random_polynomial(generator, variables, 2, 4) + generator.randint(-12 * (not feasible), 9) >= 0]
    constraints += [sp.Eq(random_polynomial(generator, variables, 2, 3), 1)] * (seed % 3 == 0 and not feasible)
    ranges = [range(generator.randint(-5, 0), generator.randint(2, 6)) for _ in variables]
    evaluate = sp.lambdify(variables, [objective, *constraints], "math")
    values = [row[0] for point in itertools.product(*ranges) if all((row := evaluate(*point))[1:])]
    bounds = {variable: (among[0] - 0.5, among[-1] + 0.25) for variable, among in zip(variables, ranges)}
    return sos.Problem(objective, constraints, bounds=bounds), min(values, default=sp.oo)
