"""`prove` and `sos_decompose`."""

import math
from typing import Any

import sympy as sp

from sossparse._algebra.numbers import to_float
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.symbols import Symbols
from sossparse._formats.symbolic.expressions import Reader, shown
from sossparse._formats.symbolic.problems import as_list, read_problem
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._formats.symbolic.to_sympy import number
from sossparse._problem.statement import Statement
from sossparse._search.goals.claim import Refuted
from sossparse._search.goals.prove import prove_nonnegative
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.options import Options


def sos_decompose(p: Any, **options: Any) -> ExactCertificate:
    """`p` as an exact weighted sum of squares, which `as_expr()` of the result gives. Assumptions are not used."""
    statement, variables = read_problem(p, (), None, "min", use_signs=False)
    failure = "no sum of squares was found, though prove(p >= 0) may succeed with a multiplier"
    return proved(statement, Symbols.of(statement, variables), Options.parse(options), failure, squares_only=True)


def prove(claim: Any, given: Any = (), **options: Any) -> ExactCertificate:
    """An exact proof of an inequality wherever the `given` constraints hold.

    The certificate's objective is the greater side less the smaller, and its bound is 0. For a strict claim the bound
    is positive, or else the certificate shows that the opposite claim cannot hold. Of an `Or`, the last alternative is
    proved where the others fail. If there is no proof, `CertificationError` says why, with a `counterexample` where one
    was found.
    """
    if isinstance(claim, Semidefinite):
        return _prove_semidefinite(claim, given, options)
    if claim is sp.true or claim is sp.false:
        # SymPy has decided it from the symbols' assumptions, and the sides are lost.
        claim = sp.S.Zero if claim else sp.S.NegativeOne
    if isinstance(claim, sp.Or) and all(isinstance(part, sp.Ge | sp.Gt | sp.Le | sp.Lt) for part in claim.args):
        claim, given = claim.args[-1], [*as_list(given), *(part.negated for part in claim.args[:-1])]
    if isinstance(claim, bool | sp.Eq | sp.Ne | sp.And | sp.Or):
        raise ModelError(f"the claim {shown(claim)} is not one inequality, or an Or of some; prove each on its own")
    greater, smaller = (claim.gts, claim.lts) if isinstance(claim, sp.Ge | sp.Gt | sp.Le | sp.Lt) else (claim, 0)
    statement, variables = read_problem(greater, given, None, "min", less=smaller)
    symbols, strict = Symbols.of(statement, variables), isinstance(claim, sp.Gt | sp.Lt)
    return proved(statement, symbols, Options.parse(options), "no proof was found", strict=strict)


def _prove_semidefinite(claim: Semidefinite, given: Any, options: dict[str, Any]) -> ExactCertificate:
    """As the inequality z' M z >= 0, in further variables z."""
    claim.read(Reader(only_polynomials=False))
    vector = [sp.Dummy(f"z{row}") for row in range(len(claim.rows))]
    terms = (sp.Mul(a, b, entry, evaluate=False) for a, row in zip(vector, claim.rows) for b, entry in zip(vector, row))
    try:
        return prove(sp.Add(*terms, evaluate=False), given, **options)
    except CertificationError as error:
        point = error.counterexample and {x: value for x, value in error.counterexample.items() if x not in vector}
        raise CertificationError(str(error), point) from None


def proved(statement: Statement, symbols: Symbols, options: Options, failure: str, **kind: bool) -> ExactCertificate:
    try:
        return ExactCertificate(prove_nonnegative(statement, options, **kind), symbols)
    except Refuted as refuted:
        value = statement.precise.objective.at(refuted.point)
        is_irrational = statement.rounded or any(definition.kind == "root" for definition in statement.defined.values())
        value = f"about {to_float(value):.6g}" if is_irrational else value
        point = list(map(number, refuted.point[: len(symbols.names)]))
        for angle, (cosine, least) in statement.angles.items():
            turn = sp.atan2(*map(number, refuted.point[cosine : cosine + 2][::-1]))
            point[angle] = turn + 2 * sp.pi * math.ceil((least - float(turn)) / math.tau)
        wanted = "positive" if kind.get("strict") else "a sum of squares" if kind.get("squares_only") else "nonnegative"
        message = f"the claim is false: what should be {wanted} is {value}{symbols.at(point)}"
        raise CertificationError(message, dict(zip(symbols.variables, point))) from None
    except CertificationError as error:
        raise CertificationError(f"{failure}: {error}") from None
