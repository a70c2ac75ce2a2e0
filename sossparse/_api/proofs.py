"""`prove` and `sos_decompose`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from sossparse._algebra.numbers import to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.exact_certificate import ExactCertificate
from sossparse._api.symbols import Symbols
from sossparse._formats.symbolic.complex_numbers import has_complex_parts
from sossparse._formats.symbolic.connectives import connective_of
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import shown
from sossparse._formats.symbolic.problems import as_list, read_claim, read_problem
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._formats.symbolic.to_sympy import algebraic_number, number
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._proof.document.records import Document
from sossparse._prove.claim import Refuted
from sossparse._prove.counterexamples import Counterexample
from sossparse._prove.goal import decompose, prove_nonnegative
from sossparse._support.errors import CertificationError, ModelError
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

_INEQUALITIES = (sp.Ge, sp.Gt, sp.Le, sp.Lt)


class _Kind(NamedTuple):
    """A kind of claim: the search for its proof, what it says of the objective, and how a failure is reported."""

    search: Callable[[Translation, Options], Document]
    wanted: str
    failure: str = "no proof was found"


_NONNEGATIVE = _Kind(prove_nonnegative, "nonnegative")
_POSITIVE = _Kind(partial(prove_nonnegative, strict=True), "positive")


def sos_decompose(p: Any, **options: Any) -> ExactCertificate:
    """`p` as an exact weighted sum of squares, which `as_expr()` of the result gives. Assumptions are not used."""
    failure = "no sum of squares was found, though prove(p >= 0) may succeed with a multiplier"
    with _in_time(options):
        written, variables = read_problem(p, (), None, "min", use_signs=False)
        return _proved(written, variables, options, _Kind(decompose, "a sum of squares", failure))


def prove(claim: Any, given: Any = (), **options: Any) -> ExactCertificate:
    """An exact proof of a claim wherever the `given` constraints hold and the claim's own terms are defined.

    Of an inequality, the certificate's objective is the greater side less the smaller, and its bound is 0. For a strict
    one the bound is positive, or else the certificate shows that the opposite cannot hold. Of an `Or` of inequalities,
    the last is proved where the others fail. Any other claim is proved by showing that it fails nowhere. If there is no
    proof, `CertificationError` says why, with a `counterexample` where one was found.
    """
    with _in_time(options):
        return _prove(claim, given, options)


@contextmanager
def _in_time(options: dict[str, Any]) -> Iterator[None]:
    """A context in which reading a claim counts against the time limit too."""
    try:
        with Run(Options.parse(options).time_limit):
            yield
    except Stopped:
        raise CertificationError("the time limit ended while the claim was being read") from None


def _prove(claim: Any, given: Any, options: dict[str, Any]) -> ExactCertificate:
    """Reads a claim in the form that suits its kind, and proves it."""
    if isinstance(claim, Semidefinite):
        return _prove_semidefinite(claim, given, options)
    if isinstance(claim, bool):
        raise ModelError(
            f"the claim {shown(claim)} is not one inequality or other relation; write == as Eq(left, right)"
        )
    if claim is sp.true or claim is sp.false:
        # SymPy has decided it from the symbols' assumptions, and the sides are lost.
        claim = sp.S.Zero if claim else sp.S.NegativeOne
    connective, parts = connective_of(claim)
    if connective == "Implies" and _is_conjunction_of_relations(parts[0]):
        return _prove(parts[1], [*as_list(given), parts[0]], options)
    if connective == "Or" and all(isinstance(part, _INEQUALITIES) for part in parts):
        claim, given = parts[-1], [*as_list(given), *(part.negated for part in parts[:-1])]
    if isinstance(claim, sp.logic.boolalg.Boolean) and not isinstance(claim, (*_INEQUALITIES, sp.Expr)):
        written, variables = read_claim(claim, given)
        return _proved(replace(written, objective=Polynomial.constant(-1)), variables, options, _NONNEGATIVE)
    greater, smaller = (claim.gts, claim.lts) if isinstance(claim, _INEQUALITIES) else (claim, 0)
    written, variables = read_problem(greater, given, None, "min", less=smaller)
    return _proved(written, variables, options, _POSITIVE if isinstance(claim, sp.Gt | sp.Lt) else _NONNEGATIVE)


def _is_conjunction_of_relations(formula: Any) -> bool:
    connective, parts = connective_of(formula)
    return all(isinstance(part, sp.Rel) for part in (parts if connective == "And" else [formula]))


def _prove_semidefinite(claim: Semidefinite, given: Any, options: dict[str, Any]) -> ExactCertificate:
    """Proves that a matrix M is semidefinite, as the inequality z' M z >= 0 in further variables z."""
    if has_complex_parts([claim]):
        raise ModelError("psd of complex entries can be a hypothesis, but not a claim; claim re(v.H * M * v) >= 0")
    claim.read(Reader(only_polynomials=False))
    vector = [sp.Dummy(f"z{row}") for row in range(len(claim.rows))]
    terms = (sp.Mul(a, b, entry, evaluate=False) for a, row in zip(vector, claim.rows) for b, entry in zip(vector, row))
    try:
        return _prove(sp.Add(*terms, evaluate=False), given, options)
    except CertificationError as error:
        point = error.counterexample and {x: value for x, value in error.counterexample.items() if x not in vector}
        raise CertificationError(str(error), point) from None


def _proved(
    written: WrittenProblem, variables: tuple[Any, ...], options: dict[str, Any], kind: _Kind
) -> ExactCertificate:
    """The certificate of a claim. A false claim raises an error with its counterexample."""
    translation, symbols = Translation(written), Symbols(written.names, variables)
    try:
        document = kind.search(translation, Options.parse(options))
    except Refuted as refuted:
        point = _coordinates(translation, refuted.point)
        low, high = refuted.point.objective
        value = low if low == high else f"about {to_float(low):.6g}"
        cause = "" if written.claim else f": what should be {kind.wanted} is {value}"
        raise CertificationError(f"the claim is false{cause}{symbols.at(point)}", symbols.point(point, sp.I)) from None
    except CertificationError as error:
        raise CertificationError(f"{kind.failure}: {error}") from None
    if document["bound"] == "infeasible" and "claim" not in document["problem"]:
        # The proof never came to the claim, since no point meets the hypotheses.
        document = document | {"claimed": ">" if kind is _POSITIVE else ">="}
    return ExactCertificate(document, symbols)


def _coordinates(translation: Translation, counterexample: Counterexample) -> list[Any]:
    """The user's variables, as exact SymPy numbers."""
    values, field = counterexample.point

    def exact(variable: int) -> Any:
        value = values[variable]
        return algebraic_number(value, field) if field and value.degree else number(value.offset)

    point = list(map(exact, range(len(translation.written.names))))
    for angle, circle in translation.angles.circles.items():
        principal = sp.atan2(exact(circle.sine), exact(circle.cosine))
        turns = ((number(counterexample.angles[angle]) - principal) / (2 * sp.pi)).evalf(60)
        point[angle] = principal + 2 * sp.pi * sp.floor(turns + sp.S.Half)
    return point
