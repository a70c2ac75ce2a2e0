"""From the SymPy constraints of an SOS program to its conditions, which are linear in the unknowns."""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp

from sossparse._algebra.matrices import entries, mapped
from sossparse._algebra.numbers import ONE, rational
from sossparse._algebra.polynomial import Monomial, Polynomial, Substitution
from sossparse._api.symbols import Symbols
from sossparse._api.unknowns import Parameter, Unknown, reject_foreign
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.logdet import logdet
from sossparse._formats.symbolic.objects import as_sympy, assumptions_of, is_variable, name_of, naming, shown
from sossparse._formats.symbolic.problems import assembled, read_constraint, read_constraints
from sossparse._problem.formulas import Defined, Formula, Relation, mapped_formula, polynomials_in
from sossparse._problem.given import ConstraintList
from sossparse._problem.notation import TEXT
from sossparse._problem.written import WrittenProblem
from sossparse._programs.conditions import KNOWN, Affine, Condition, condition_of
from sossparse._support.errors import ModelError

# The number of each unknown of a program.
Unknowns = Mapping[Any, int]
# What a reader lists among its variables, though it is no variable of the polynomials.
_NO_VARIABLES = (Unknown, Parameter, logdet)


class Claim(NamedTuple):
    """A relation that must hold wherever the `given` formulas do, in the numbers of a reader.

    The symbols' assumptions count only if `given` is not None. The `linear` variables only index a matrix. One that
    `is_auxiliary` is no constraint of the user's, and has only the variables that it uses.
    """

    relation: Relation
    given: list[Formula] | None = None
    linear: Sequence[int] = ()
    is_auxiliary: bool = False


class Part(NamedTuple):
    """The claims of one constraint, at given values of the parameters. `place` names it in messages.

    `conditions` are those of the claims, if they are known and do not depend on anything.
    """

    reader: Reader
    claims: list[Claim]
    place: tuple[Any, ...]
    order: int | None = None
    is_certified: bool = False
    conditions: list[tuple[Condition, Symbols]] | None = None


def sos_claim(reader: Reader, expression: Any) -> list[Claim]:
    return [Claim(Relation(reader.read(expression), ">="))]


def nonnegative_claim(reader: Reader, expression: Any, given: Any) -> list[Claim]:
    """One inequality, which need hold only where its terms are defined."""
    formulas = read_constraint(reader, expression)
    claims = [formula for formula in formulas if not isinstance(formula, Defined)]
    if len(claims) != 1 or not isinstance(claims[0], Relation) or claims[0].kind not in (">=", ">"):
        raise ModelError(f"{shown(expression)} is not one inequality or expression")
    needs = [formula for formula in formulas if isinstance(formula, Defined)]
    return [Claim(claims[0], [*needs, *read_constraints(reader, given)])]


def matrix_claim(reader: Reader, rows: Any, given: Any) -> list[Claim]:
    """That z' M z is nonnegative, for new variables z."""
    if not isinstance(rows, list) or not rows or any(not isinstance(r, list) or len(r) != len(rows) for r in rows):
        raise ModelError("the matrix must be a square SymPy Matrix")
    matrix = [[reader.read(entry) for entry in row] for row in rows]
    if matrix != [list(column) for column in zip(*matrix)]:
        raise ModelError("the matrix is not symmetric; use (M + M.T) / 2")
    form, z = quadratic_form(reader, matrix)
    domain = read_constraints(reader, given)
    if reader.matrices:
        raise ModelError("a matrix cannot be made semidefinite given another; state that one by its minors")
    return [Claim(Relation(form, ">="), domain or None, z)]


def quadratic_form(reader: Reader, matrix: Sequence[Sequence[Polynomial]]) -> tuple[Polynomial, list[int]]:
    """z' M z, and the new variables z."""
    z, form = [reader.index(sp.Dummy(f"z{number}")) for number in range(len(matrix))], Polynomial()
    for i, row in enumerate(matrix):
        for j, entry in enumerate(row):
            form.add_multiple(entry, ONE, (z[i], z[j]))
    return form, z


def linear_claims(reader: Reader, constraint: Any) -> list[Claim]:
    """Inequalities among the unknowns, and equations, which may be identities in variables."""
    claims = []
    for relation in (formula for formula in read_constraint(reader, constraint) if not isinstance(formula, Defined)):
        if not isinstance(relation, Relation) or relation.kind == "!=":
            raise ModelError("the constraints on the unknowns must be inequalities or equations")
        if relation.kind != "=" and variables_in(reader, relation.polynomial):
            raise ModelError("an inequality with variables needs add_nonnegative or add_sos")
        claims.append(Claim(relation))
    return claims


class Reading:
    """A constraint or an objective that was read, with any parameters as variables. `place` names it in messages."""

    def __init__(self, read: Callable[[Reader], list[Claim]], own: Container[Any], *place: Any) -> None:
        """Reads it once. `own` holds the program's unknowns and parameters."""
        self._read, self.place = read, place
        self._reader = Reader(only_polynomials=False, numbers={})
        with naming(*place):
            self._claims = read(self._reader)
            reject_foreign(self._reader.variables, own)
        self._places = {v: index for index, v in enumerate(self._reader.variables) if isinstance(v, Parameter)}
        within = (term.variables() for term in self._reader.table.terms.values())
        self._is_polynomial = set(self._places.values()).isdisjoint(set[int]().union(*within))
        self._is_polynomial &= not any(isinstance(v, logdet) and v.has(Parameter) for v in self._reader.variables)

    @property
    def parameters(self) -> list[Any]:
        return list(self._places)

    @property
    def variables(self) -> list[Any]:
        return [symbol for symbol in self._reader.variables if not isinstance(symbol, _NO_VARIABLES)]

    def at(self, numbers: Mapping[Any, Any]) -> tuple[Reader, list[Claim]]:
        """The claims with these numbers for the parameters.

        Only a parameter within a term, or an irrational number, needs a new reading: the terms then differ.
        """
        if not self._places:
            return self._reader, self._claims
        if not (self._is_polynomial and all(numbers[parameter].is_Rational for parameter in self._places)):
            reader = Reader(only_polynomials=False, numbers=numbers)
            return reader, self._read(reader)
        change = Substitution(
            {index: Polynomial.constant(rational(numbers[p].p, numbers[p].q)) for p, index in self._places.items()}
        )
        reader = self._reader.copy()
        reader.matrices = [mapped(matrix, change) for matrix in reader.matrices]
        return reader, [mapped_claim(claim, change) for claim in self._claims]

    def trial_values(self) -> dict[Any, Any] | None:
        """Values of the parameters with which faults can be sought at once, or None if some values may be faults."""
        values = {parameter: sp.Integer(sp.prime(number)) for number, parameter in enumerate(self._places, 5)}
        return values if self._is_polynomial else None


def mapped_claim(claim: Claim, change: Substitution) -> Claim:
    given = None if claim.given is None else [mapped_formula(formula, change) for formula in claim.given]
    return claim._replace(relation=Relation(change(claim.relation.polynomial), claim.relation.kind), given=given)


def _symbols_in(reader: Reader, polynomial: Polynomial) -> list[Any]:
    """The SymPy symbols of a polynomial, with those within its terms."""
    return [reader.variables[i] for i in reader.table.reachable(polynomial.variables()) - reader.table.terms.keys()]


def variables_in(reader: Reader, polynomial: Polynomial) -> list[Any]:
    return [symbol for symbol in _symbols_in(reader, polynomial) if not isinstance(symbol, _NO_VARIABLES)]


def unknowns_in(reader: Reader, indices: Sequence[int]) -> list[Any]:
    """The unknowns among the factors of a monomial, or among other indices."""
    symbols = (reader.variables[index] for index in indices if index not in reader.table.terms)
    return [symbol for symbol in symbols if isinstance(symbol, Unknown)]


def term_text(reader: Reader, monomial: Monomial) -> str:
    """A product of variables, unknowns and terms, as it is named in a message."""

    def name(index: int) -> str:
        if index not in reader.table.terms:
            return re.sub(r"(?<!\w)_", "", name_of(reader.variables[index]))
        return reader.table.terms[index].text(written)

    def written(polynomial: Polynomial) -> str:
        indices = sorted(polynomial.variables())
        names = [f"#{number}#" for number in range(len(indices))]
        text = TEXT.polynomial(polynomial.renumbered({index: k for k, index in enumerate(indices)}), names)
        return re.sub(r"#(\d+)#", lambda match: name(indices[int(match[1])]), text)

    return shown(written(Polynomial.monomial(monomial)))


def conditions_of(reader: Reader, claims: Sequence[Claim], unknowns: Unknowns) -> Iterator[tuple[Condition, Symbols]]:
    """The condition that each claim states, with what its variables are in SymPy."""
    for claim in claims:
        parts = _split(reader, claim.relation.polynomial, unknowns)
        # As an objective, the monomials of all parts keep their terms in the written problem. With this sign, a
        # maximum among them keeps its equation too.
        support = Polynomial(dict.fromkeys((monomial for part in parts.values() for monomial in part), -ONE))
        left_out = {symbol for symbol in reader.variables if isinstance(symbol, _NO_VARIABLES)}
        if claim.is_auxiliary:
            left_out = set(reader.variables).difference(variables_in(reader, support))
        written, place = assembled(
            reader,
            WrittenProblem((), support),
            ConstraintList.of(claim.given or []),
            use_signs=claim.given is not None,
            leaving_out=left_out,
        )
        if not support.variables() <= place.keys():
            raise ModelError("a power such as x**y must be written as exp(y * log(x)) in an SOS program")
        condition = condition_of(written, {k: part.renumbered(place) for k, part in parts.items()}, claim.relation.kind)
        variables = [reader.variables[index] for index in place if index not in reader.table.terms]
        source = condition.source
        symbols = Symbols.of(source.translation, variables) if source else Symbols(condition.domain.names, variables)
        yield replace(condition, linear=tuple(place[index] for index in claim.linear)), symbols


def require_linear_terms(reader: Reader, claim: Claim) -> None:
    """Raises ModelError if an unknown is within a term, logic or a matrix, or if a variable is a whole number."""
    given = claim.given or []
    plain = [claim.relation, *(formula for formula in given if isinstance(formula, Relation))]
    for index in sorted(set[int]().union(*(relation.polynomial.variables() for relation in plain))):
        within = _symbols_in(reader, Polynomial.monomial((index,)))
        is_term = index in reader.table.terms or isinstance(within[0], logdet)
        if is_term and (inside := [u.name for symbol in within for u in symbol.atoms(Unknown)]):
            raise ModelError(
                f"the unknown {min(inside)} is within a term, {term_text(reader, (index,))}, and so is not linear. A "
                "convex term may stand in the objective or in an inequality without variables; bound it there by a "
                "new unknown"
            )
    others = [p for formula in given if not isinstance(formula, Relation) for p in polynomials_in(formula)]
    if any(isinstance(s, Unknown) for p in (*others, *entries(reader.matrices)) for s in _symbols_in(reader, p)):
        raise ModelError("an unknown may be in a plain hypothesis, but not in logic or psd; use a parameter")
    declared = ((variable, assumptions_of(variable)) for variable in reader.variables)
    if whole := [variable for variable, facts in declared if facts.get("integer") and not facts.get("zero")]:
        raise ModelError(f"{whole[0]} is declared integer, but the variables of an SOS program are real numbers")


def _split(reader: Reader, polynomial: Polynomial, unknowns: Unknowns) -> Affine:
    """The polynomial that each unknown multiplies, still in the reader's numbers. No two unknowns may multiply."""
    parts: Affine = {}
    numbers = {index: unknowns[v] for index, v in enumerate(reader.variables) if v in unknowns}
    for monomial, value in polynomial.items():
        [unknown] = [numbers[index] for index in monomial if index in numbers] or [KNOWN]
        part = parts.setdefault(unknown, Polynomial())
        part.add_term(tuple(index for index in monomial if index not in numbers), value)
    return parts


def polynomial_in(symbols: Symbols, given: Any, numbers: Mapping[Any, Any]) -> Polynomial:
    """An expression, or the difference of a relation's sides, as a polynomial in a condition's variables and terms."""
    given = as_sympy(given)
    sides = [given, sp.S.Zero]
    if isinstance(given, sp.Rel):
        sides = given.args if isinstance(given, sp.Eq | sp.Ne) else [given.gts, given.lts]
    names = {symbol: symbol if is_variable(symbol) else sp.Dummy() for symbol in symbols.everything}
    reader = Reader()
    for name in names.values():
        reader.index(name)
    left, right = (reader.read(side.xreplace(numbers).xreplace(names)) for side in sides)
    if others := reader.variables[len(names) :]:
        raise ModelError(f"{name_of(others[0])} is not a variable of that constraint")
    if reader.table.terms:
        raise ModelError(f"{shown(given)} must be a polynomial with rational or floating-point coefficients")
    return left - right
