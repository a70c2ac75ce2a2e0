"""A region of attraction for many states that interact sparsely.

The hypothesis V <= level has all states, and would join them in one dense identity. So V is made to fall on a box,
whose sides each have one state, and the level is one whose set lies within that box. Only the states in nonlinear terms
need sides. V is a quadratic with the sparsity of the flow.
"""

from typing import Any

import sympy as sp

import sossparse as sos
from sossparse.control._input import Clock
from sossparse.control._levels import Sublevel
from sossparse.control._model import Model
from sossparse.control._shapes import short

# The half-widths of the box that are tried, in the model's units.
_WIDTHS = [sp.Rational(*pair) for pair in ((1, 1), (1, 2), (1, 4), (1, 16), (1, 128), (1, 4096))]


def sparse_region(model: Model, clock: Clock) -> Sublevel:
    """The sublevel set for the widest box on which a sparse quadratic is proved to fall."""
    size, bounded = sp.Add(*(z**2 for z in model.states)), _in_nonlinear_terms(model)
    program = sos.SOSProgram()
    V, width = program.combination(model.monomials(2, 2)), program.parameter("width")
    given = [*(z**2 <= width**2 for z in bounded), *model.ties()]
    program.add_sos(V - size)
    program.add_nonnegative(-model.rate_of(V) - size / 100, given)
    if model.denominator != 1:
        program.add_nonnegative(model.denominator > 0, given)
    for trial in _WIDTHS:
        options: dict[str, Any] = {"parameters": {width: trial}, "order": 1, "sparsity": "correlative"}
        if program.solve(check=False, **options, **clock.options(0.5)).values is None:
            continue
        if (result := program.solve(**options, **clock.options())).status == "optimal":
            exact = result.certify()
            return _within_box(exact[V], bounded, trial, [*exact.certificates, *model.proofs_of_ties()], clock)
    raise sos.CertificationError("no sparse quadratic Lyapunov function was found")


def _in_nonlinear_terms(model: Model) -> list[Any]:
    terms = [
        term for rate in model.numerators for term in sp.Add.make_args(rate) if not term.as_coeff_Mul()[1].is_Symbol
    ]
    symbols = set().union(*(own.free_symbols for own in (*terms, model.denominator, *model.angles)))
    return [z for z in model.states if z in symbols]


def _within_box(function: Any, bounded: list[Any], width: Any, certificates: list[Any], clock: Clock) -> Sublevel:
    """The level m width^2, and a proof that the function is at least m times the sum of the bounded squares."""
    if not bounded:
        return Sublevel(function, width**2, certificates)
    program, squares = sos.SOSProgram(), sp.Add(*(z**2 for z in bounded))
    least = program.scalar("least")
    program.add_sos(function - least * squares)
    program.maximize(least)
    safe = short(0.99 * max(1.0, program.solve(check=False, **clock.options()).value or 1.0), 3)
    return Sublevel(
        function, safe * width**2, [*certificates, sos.prove(function >= safe * squares, **clock.options())]
    )
