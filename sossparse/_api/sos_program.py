"""`SOSProgram`: constraints on polynomials whose coefficients are unknown."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
import sympy as sp

from sossparse._algebra.expansion import roughly
from sossparse._algebra.matrices import entries
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._api.sos_result import SOSResult
from sossparse._api.symbols import Symbols
from sossparse._api.unknowns import Unknown, reject_foreign
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import as_sympy, is_variable, name_of, shown
from sossparse._formats.symbolic.problems import as_list, assembled, naming, read_constraint, read_constraints
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._problem.formulas import Defined, Formula, Relation, polynomials_in
from sossparse._problem.given import ConstraintList
from sossparse._problem.notation import TEXT
from sossparse._problem.statement import Statement
from sossparse._problem.written import WrittenProblem
from sossparse._programs.conditions import KNOWN, Affine, Condition, Program, condition_of
from sossparse._programs.epigraph import epigraph, with_least
from sossparse._programs.goal import solve_program
from sossparse._sdp.bridges.other_solvers import require_solver
from sossparse._support import limits
from sossparse._support.display import Rows, Summarized, counted
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run

_NOT_FOR_PROGRAMS = {
    *("presolve", "moment_bounds", "equality_tolerance", "perturbation", "seed", "binary", "square_one"),
    *("complementarity", "dry_run", "details_file", "sdpa_file", "branching", "executor"),
}


def _one_claim(expression: Any, formulas: list[Formula]) -> tuple[Relation, list[Formula]]:
    """The one inequality among the formulas of a constraint, and those that say where its terms are defined."""
    claims = [formula for formula in formulas if not isinstance(formula, Defined)]
    if len(claims) != 1 or not isinstance(claims[0], Relation) or claims[0].kind not in (">=", ">"):
        raise ModelError(f"{shown(expression)} is not one inequality or expression")
    return claims[0], [formula for formula in formulas if isinstance(formula, Defined)]


class SOSProgram(Summarized):
    """Make unknowns with `scalar` and `polynomial`, use them linearly in SymPy expressions, and `solve`.

    Every other symbol is a variable of the polynomials. Each `add_*` for a sum of squares returns the index of its
    certificate in the result.
    """

    def __init__(self) -> None:
        self._unknowns: dict[Any, int] = {}
        self._conditions: list[tuple[Condition, Symbols]] = []
        self._certified: list[int] = []
        self._objective = Condition({}, Statement((), Polynomial()))
        self._sense = "max"
        # An objective that is not linear, turned into one to minimize.
        self._quadratic: Polynomial | None = None

    def scalar(self, name: str = "c") -> Any:
        """A new unknown real number. It differs from every other symbol, whatever their names."""
        unknown = Unknown(name)
        self._unknowns[unknown] = len(self._unknowns)
        return unknown

    def polynomial(self, variables: Iterable[Any], degree: int, *, min_degree: int = 0, name: str = "c") -> Any:
        """A polynomial with a new unknown for each monomial of degree `min_degree` to `degree`."""
        variables = list(dict.fromkeys(as_list(variables, constraints=False)))
        if not all(is_variable(variable) and not isinstance(variable, Unknown) for variable in variables):
            raise ModelError("the variables of a polynomial must be SymPy symbols, and not unknowns")
        if not (isinstance(degree, int) and isinstance(min_degree, int) and 0 <= min_degree <= degree <= limits.DEGREE):
            raise ModelError(f"the degrees must be integers with 0 <= min_degree <= degree <= {limits.DEGREE}")
        if (count := comb(len(variables) + degree, degree)) > limits.EXPANDED_TERMS:
            raise TooLargeError(f"the polynomial would have {roughly(count)} terms; add up ones in fewer variables")
        monomials = [m for d in range(min_degree, degree + 1) for m in combinations_with_replacement(variables, d)]
        return sp.Add(*(self.scalar(f"{name}{number}") * sp.Mul(*factors) for number, factors in enumerate(monomials)))

    def add_sos(self, expression: Any) -> int:
        """Requires `expression` to be a sum of squares, of polynomials in its variables and its terms."""
        reader = Reader(only_polynomials=False)
        with naming(f"constraint {len(self._conditions) + 1}"):
            return self._add(reader, Relation(reader.read(expression), ">="))

    def add_nonnegative(self, expression: Any, given: Any = (), *, order: int | None = None) -> int:
        """Requires `expression` >= 0, or an inequality, wherever the `given` constraints hold.

        It may also be `psd(matrix)`. It need hold only where its terms are defined. `order` is that of the identity
        which shows it.
        """
        if isinstance(expression, Semidefinite):
            return self.add_sos_matrix(list(map(list, expression.rows)), given)
        reader = Reader(only_polynomials=False)
        with naming(f"constraint {len(self._conditions) + 1}"):
            claim, needs = _one_claim(expression, read_constraint(reader, expression))
            checked = None if order is None else Options.parse({"order": order}).order
            return self._add(reader, claim, [*needs, *read_constraints(reader, given)], order=checked)

    def add_sos_matrix(self, matrix: Any, given: Any = ()) -> int:
        """Requires the symmetric `matrix` to be H' H for a polynomial matrix H, or to be semidefinite where `given`
        holds.

        The certificate is that of z' matrix z.
        """
        reader = Reader(only_polynomials=False)
        with naming(f"constraint {len(self._conditions) + 1}"):
            rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
            if (
                not isinstance(rows, list)
                or not rows
                or any(not isinstance(r, list) or len(r) != len(rows) for r in rows)
            ):
                raise ModelError("the matrix must be a square SymPy Matrix")
            entries = [[reader.read(entry) for entry in row] for row in rows]
            if entries != [list(column) for column in zip(*entries)]:
                raise ModelError("the matrix is not symmetric; use (M + M.T) / 2")
            z = [reader.index(sp.Dummy(f"z{number}")) for number in range(len(rows))]
            form = Polynomial()
            for i, row in enumerate(entries):
                for j, entry in enumerate(row):
                    form.add_multiple(entry, ONE, (z[i], z[j]))
            domain = read_constraints(reader, given)
            if reader.matrices:
                raise ModelError("a matrix cannot be made semidefinite given another; state that one by its minors")
            return self._add(reader, Relation(form, ">="), domain or None, linear=z)

    def add_constraint(self, constraint: Any) -> None:
        """Requires a linear inequality or equation in the unknowns.

        An `Eq` with variables is an identity in them and in their terms. `psd(matrix)` means the same as
        `add_sos_matrix(matrix)`.
        """
        for one in as_list(constraint):
            if isinstance(one, Semidefinite):
                self.add_nonnegative(one)
                continue
            reader = Reader(only_polynomials=False)
            with naming(f"constraint {len(self._conditions) + 1}", one):
                for relation in (f for f in read_constraint(reader, one) if not isinstance(f, Defined)):
                    if not isinstance(relation, Relation) or relation.kind == "!=":
                        raise ModelError("the constraints on the unknowns must be inequalities or equations")
                    if relation.kind != "=" and self._variables_in(reader, relation.polynomial):
                        raise ModelError("an inequality with variables needs add_nonnegative or add_sos")
                    self._add(reader, relation, certified=False)

    def minimize(self, objective: Any) -> None:
        """Set an objective that is linear or convex quadratic in the unknowns. Without one, any solution is sought."""
        self._set_objective(objective, "min")

    def maximize(self, objective: Any) -> None:
        """Sets an objective to maximize, which is linear or concave quadratic in the unknowns."""
        self._set_objective(objective, "max")

    def solve(self, **options: Any) -> SOSResult:
        """Takes the options of `Problem.solve` that shape or solve an SDP."""
        parsed = Options.parse(options)
        unused = sorted(set(options) & _NOT_FOR_PROGRAMS)
        if isinstance(parsed.order, tuple):
            unused.append("order")
        if unused:
            raise ModelError(f"{unused[0]}={options[unused[0]]!r} does not apply to an SOS program")
        if not self._conditions:
            raise ModelError("the program has no constraints; add one with add_sos or add_constraint")
        require_solver(parsed.solver)
        sign = 1 if self._sense == "max" else -1
        objective = replace(self._objective, parts={k: part.scaled(sign) for k, part in self._objective.parts.items()})
        program = Program(tuple(condition for condition, _ in self._conditions), objective, len(self._unknowns))
        program = program if self._quadratic is None else with_least(program, self._quadratic)
        with Run(parsed.time_limit, parsed.progress, parsed.solver_log) as run, np.errstate(all="ignore"):
            outcome = solve_program(program, parsed, run)
        symbols = [symbols for _, symbols in self._conditions] + [Symbols(program.conditions[-1].domain.names)]
        return SOSResult(program, outcome, list(self._unknowns), symbols, list(self._certified), sign)

    def _set_objective(self, objective: Any, sense: str) -> None:
        """Stores the objective, which must be linear in the unknowns or else a quadratic that an epigraph can model."""
        reader = Reader()
        with naming("the objective"):
            polynomial = reader.read(as_sympy(objective))
            if others := self._variables_in(reader, polynomial):
                raise ModelError(f"{others[0]} is not an unknown of this program")
            quadratic = None
            if any(sum(index not in reader.table.terms for index in monomial) > 1 for monomial in polynomial):
                if reader.table.terms or polynomial.degree > 2:
                    raise ModelError("it must be linear in the unknowns, or quadratic with rational coefficients")
                place = {index: self._unknowns[reader.variables[index]] for index in polynomial.variables()}
                quadratic = polynomial.renumbered(place).scaled(ONE if sense == "min" else -ONE)
                polynomial = Polynomial()
                epigraph(quadratic, len(self._unknowns))
            self._objective = self._condition(reader, Relation(polynomial, ">="), None)[0]
            self._sense = sense
            self._quadratic = quadratic

    @staticmethod
    def _symbols_in(reader: Reader, polynomial: Polynomial) -> list[Any]:
        """The SymPy symbols of a polynomial, with those within its terms."""
        return [reader.variables[i] for i in reader.table.reachable(polynomial.variables()) - reader.table.terms.keys()]

    def _variables_in(self, reader: Reader, polynomial: Polynomial) -> list[Any]:
        reject_foreign(reader.variables, self._unknowns)
        return [symbol for symbol in self._symbols_in(reader, polynomial) if symbol not in self._unknowns]

    def _split(self, reader: Reader, polynomial: Polynomial) -> Affine:
        """The polynomial that each unknown multiplies, still in the reader's numbers."""
        parts: Affine = {}
        unknowns = {index: self._unknowns[v] for index, v in enumerate(reader.variables) if v in self._unknowns}
        for monomial, value in polynomial.items():
            factors = [index for index in monomial if index in unknowns]
            if len(factors) > 1:
                plain = tuple(index for index in monomial if index not in reader.table.terms)
                term = TEXT.polynomial({plain: value}, [name_of(variable) for variable in reader.variables])
                raise ModelError(f"the term {term} is not linear in the unknowns; fix all but one, or name the product")
            part = parts.setdefault(unknowns[factors[0]] if factors else KNOWN, Polynomial())
            part.add_term(tuple(index for index in monomial if index not in unknowns), value)
        return parts

    def _condition(
        self, reader: Reader, claim: Relation, given: list[Formula] | None
    ) -> tuple[Condition, dict[int, int]]:
        """And the number of each of the reader's variables in it. Assumptions count only where there is a `given`."""
        reject_foreign(reader.variables, self._unknowns)
        terms = reader.table.reachable(claim.polynomial.variables()) & reader.table.terms.keys()
        within = [polynomial for term in terms for polynomial in reader.table.terms[term].polynomials()]
        if inside := self._unknowns.keys() & {s for p in within for s in self._symbols_in(reader, p)}:
            raise ModelError(f"the unknown {name_of(min(inside, key=name_of))} is within a term, and so is not linear")
        domain = [*(p for formula in given or () for p in polynomials_in(formula)), *entries(reader.matrices)]
        if any(self._unknowns.keys() & self._symbols_in(reader, polynomial) for polynomial in domain):
            raise ModelError("an unknown in the domain would be multiplied by unknown squares; fix it to a number")
        if whole := [v for v in reader.variables if v.assumptions0.get("integer") and not v.assumptions0.get("zero")]:
            raise ModelError(f"{whole[0]} is declared integer, but the variables of an SOS program are real numbers")
        parts = self._split(reader, claim.polynomial)
        # As an objective, the monomials of all parts keep their terms in the written problem. With this sign, a
        # maximum among them keeps its equation too.
        support = Polynomial(dict.fromkeys((monomial for part in parts.values() for monomial in part), -ONE))
        written, place = assembled(
            reader,
            WrittenProblem((), support),
            ConstraintList.of(given or []),
            use_signs=given is not None,
            leaving_out=self._unknowns,
        )
        if not support.variables() <= place.keys():
            raise ModelError("a power such as x**y must be written as exp(y * log(x)) in an SOS program")
        return condition_of(written, {k: part.renumbered(place) for k, part in parts.items()}, claim.kind), place

    def _add(
        self,
        reader: Reader,
        claim: Relation,
        given: list[Formula] | None = None,
        *,
        order: int | None = None,
        linear: Iterable[int] = (),
        certified: bool = True,
    ) -> int:
        """Adds the condition that `claim` holds where `given` does, and returns the index of its certificate."""
        condition, place = self._condition(reader, claim, given)
        condition = replace(condition, order=order, linear=tuple(place[index] for index in linear))
        if certified:
            self._certified.append(len(self._conditions))
        variables = [reader.variables[index] for index in place if index not in reader.table.terms]
        source = condition.source
        symbols = Symbols.of(source.translation, variables) if source else Symbols(condition.domain.names, variables)
        self._conditions.append((condition, symbols))
        return len(self._certified) - 1

    def _summary(self) -> Rows:
        variables = {variable for _, symbols in self._conditions for variable in symbols.variables}
        linear = counted(len(self._conditions) - len(self._certified), "linear constraint")
        return [
            ["SOS program", f"{counted(len(self._unknowns), 'unknown')}, {counted(len(variables), 'variable')}"],
            ["constraints", f"{counted(len(self._certified), 'SOS constraint')}, {linear}"],
            ["objective", f"{self._sense}imize" if self._objective.parts or self._quadratic else "none"],
        ]
