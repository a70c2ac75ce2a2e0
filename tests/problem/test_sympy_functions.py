"""Each of SymPy's functions is read with SymPy's own values, also on its jumps, or is refused by its name."""

import itertools

import pytest
import sympy as sp

import sossparse as sos
from sossparse._algebra.numbers import rational
from sossparse._problem.valuation import IntervalValuation

x, y = sp.symbols("x y")
PLACES = [sp.Rational(halves, 2) for halves in (-6, -3, -2, -1, 0, 1, 2, 5)]
# SymPy has a limit there, but the formula has a pole.
AT_INFINITY = {(sp.acoth, 0), (sp.asech, 0)}


def applied(function):
    """The function of x, or of x and y; or None if it takes other arguments."""
    if function.nargs is sp.S.Naturals0 or not {1, 2} & set(function.nargs):
        return None
    try:
        node = function(*[x, y][: min({1, 2} & set(function.nargs))])
    except (TypeError, ValueError, AttributeError):
        return None
    return node if isinstance(node, function) else None


FUNCTIONS = (getattr(sp, name) for name in sorted(sp.__all__))
NODES = [node for f in FUNCTIONS if isinstance(f, sp.FunctionClass) and (node := applied(f)) is not None]
NODES += [sp.real_root(x, 3), sp.Heaviside(x, 0), sp.binomial(x, 3), sp.Max(x, y), sp.Min(x, y)]
NODES += [sp.SingularityFunction(x, 1, power) for power in range(3)]


def sympys_value(node, point):
    """None where it is not a real number."""
    try:
        value = node.xreplace(point).evalf(30)
    except (ZeroDivisionError, TypeError):
        return None
    return float(value) if value.is_real else None


@pytest.mark.parametrize("node", [node for node in NODES if isinstance(node, sp.Expr)], ids=str)
def test_a_function_is_read_rightly_or_refused_by_name(node):
    try:
        problem = sos.Problem(node)
    except sos.ModelError as error:
        assert f"the function {type(node).__name__}; " in str(error)
        return
    written, variables = problem._statement.translation.written, sorted(node.free_symbols, key=str)
    for place in itertools.product(PLACES, repeat=len(variables)):
        point = dict(zip(variables, place))
        expected = sympys_value(node, point)
        valuation = IntervalValuation.at(
            [rational(point[own].p, point[own].q) for own in problem.variables], written.terms
        )
        if valuation.holds(written.feasibility):
            assert list(map(float, valuation.range(written.objective))) == pytest.approx([expected] * 2), place
        else:
            assert expected is None or (node.func, *place) in AT_INFINITY, place
