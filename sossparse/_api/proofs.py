"""`prove` and `sos_decompose`."""

from typing import Any

import sympy as sp

from sossparse._algebra.numbers import to_float
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.symbols import Symbols
from sossparse._model.expressions import shown
from sossparse._model.from_sympy import read_problem
from sossparse._model.statement import Statement
from sossparse._model.to_sympy import number
from sossparse._search.goals.prove import Refuted, prove_nonnegative
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.options import Options


def sos_decompose(p: Any, **options: Any) -> ExactCertificate:
    """`p` as an exact weighted sum of squares, which `as_expr()` of the result gives. Assumptions are not used."""
    statement, variables = read_problem(p, (), None, "min", use_signs=False)
    failure = "no sum of squares was found, though prove(p >= 0) may succeed with a multiplier"
    return proved(statement, Symbols.of(statement, variables), Options.parse(options), failure, squares_only=True)


def prove(claim: Any, given: Any = (), **options: Any) -> ExactCertificate:
    """An exact proof of an inequality wherever the `given` constraints hold.

    The certificate's objective is the greater side less the smaller, and its bound is 0; for a strict claim the bound
    is positive. If there is no proof, `CertificationError` says why, with a `counterexample` where one was found.
    """
    if claim is sp.true or claim is sp.false:
        # SymPy has decided it from the symbols' assumptions, and the sides are lost.
        claim = sp.S.Zero if claim else sp.S.NegativeOne
    if isinstance(claim, bool | sp.Eq | sp.Ne | sp.And | sp.Or):
        raise ModelError(f"the claim {shown(claim)} is not one inequality; prove each >= or <= on its own")
    greater, smaller = (claim.gts, claim.lts) if isinstance(claim, sp.Ge | sp.Gt | sp.Le | sp.Lt) else (claim, 0)
    statement, variables = read_problem(greater, given, None, "min", less=smaller)
    symbols, strict = Symbols.of(statement, variables), isinstance(claim, sp.Gt | sp.Lt)
    return proved(statement, symbols, Options.parse(options), "no proof was found", strict=strict)


def proved(statement: Statement, symbols: Symbols, options: Options, failure: str, **kind: bool) -> ExactCertificate:
    try:
        return ExactCertificate(prove_nonnegative(statement, options, **kind), symbols)
    except Refuted as refuted:
        value = statement.precise.objective.at(refuted.point)
        value = f"about {to_float(value):.6g}" if statement.rounded else value
        wanted = "positive" if kind.get("strict") else "a sum of squares" if kind.get("squares_only") else "nonnegative"
        message = f"the claim is false: what should be {wanted} is {value}{symbols.at(refuted.point)}"
        raise CertificationError(message, dict(zip(symbols.variables, map(number, refuted.point)))) from None
    except CertificationError as error:
        raise CertificationError(f"{failure}: {error}") from None
