"""`SOSProgram`: constraints on polynomials whose coefficients are unknown."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import combinations_with_replacement
from math import comb
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from sossparse._algebra.expansion import roughly
from sossparse._algebra.numbers import ONE, rational
from sossparse._api import sos_reading
from sossparse._api.alternation import alternated, starting_values
from sossparse._api.convex.objective import ConvexObjective, linear_objective
from sossparse._api.draft import Draft, conditions_in, without_convex_terms
from sossparse._api.products import products_in, require_no_products
from sossparse._api.sos_reading import Claim, Part, Reading
from sossparse._api.sos_relaxation import SOSRelaxation
from sossparse._api.sos_result import SOSResult
from sossparse._api.stated_program import StatedProgram, program_options
from sossparse._api.unknowns import Parameter, Unknown, reject_foreign
from sossparse._formats.symbolic.expressions import Reader
from sossparse._formats.symbolic.objects import as_sympy, is_variable, naming, shown
from sossparse._formats.symbolic.problems import as_list
from sossparse._formats.symbolic.semidefinite import Semidefinite
from sossparse._programs.forms import form_of
from sossparse._programs.goal import built
from sossparse._support import limits
from sossparse._support.display import Rows, Summarized, counted
from sossparse._support.errors import ModelError, TooLargeError
from sossparse._support.options import Options
from sossparse._support.run import Run


class _Constraint(NamedTuple):
    """One call of an `add_*` method, or the requirement that an `sos_polynomial` is a sum of squares."""

    reading: Reading
    order: int | None
    # What it becomes in a draft, unless that depends on parameters.
    rewritten: tuple[list[Part], bool] | None
    # Whether the result has a certificate for it, and whether the user has added it.
    is_certified: bool
    is_users: bool


class SOSProgram(Summarized):
    """Make unknowns with `scalar` and `polynomial`, use them linearly in SymPy expressions, and `solve`.

    Every other symbol is a variable of the polynomials, unless it is a `parameter`. Each `add_*` for a sum of squares
    returns the index of its certificate in the result.
    """

    def __init__(self) -> None:
        self._unknowns: dict[Any, int] = {}
        self._parameters: dict[Any, int] = {}
        self._constraints: list[_Constraint] = []
        self._certified = self._added = 0
        self._objective: tuple[Reading, Any] | None = None
        # What the objective becomes in a draft, unless that depends on parameters.
        self._gain: tuple[list[Part], ConvexObjective | None] | None = None
        self._sense = "max"

    def scalar(self, name: str = "c") -> Any:
        """A new unknown real number. It differs from every other symbol, whatever their names."""
        unknown = Unknown(name)
        self._unknowns[unknown] = len(self._unknowns)
        return unknown

    def parameter(self, name: str = "p") -> Any:
        """A new symbol that may stand wherever a number may. `solve(parameters={symbol: number})` gives its value."""
        parameter = Parameter(name)
        self._parameters[parameter] = len(self._parameters)
        return parameter

    def polynomial(self, variables: Iterable[Any], degree: int, *, min_degree: int = 0, name: str = "c") -> Any:
        """A polynomial with a new unknown for each monomial of degree `min_degree` to `degree`."""
        return self.combination(_monomials(variables, degree, min_degree), name=name)

    def sos_polynomial(self, variables: Iterable[Any], degree: int, min_degree: int = 0, *, name: str = "c") -> Any:
        """An unknown sum of squares, whose terms have degrees from `min_degree` to `degree`. Both must be even."""
        monomials = _monomials(variables, degree, min_degree)
        if degree % 2 or min_degree % 2:
            raise ModelError("a sum of squares has an even degree, and an even min_degree")
        polynomial = self.combination(monomials, name=name)
        self._add(partial(sos_reading.sos_claim, expression=polynomial), is_certified=False, is_users=False)
        return polynomial

    def combination(self, basis: Iterable[Any], *, name: str = "c") -> Any:
        """The sum of a new unknown times each expression of the basis."""
        basis = list(map(as_sympy, as_list(basis, constraints=False)))
        for element in basis:
            if not isinstance(element, sp.Expr) or element.has(Unknown):
                raise ModelError(f"{shown(element)} cannot be in a basis, which holds expressions without unknowns")
        return sp.Add(*(self.scalar(f"{name}{number}") * element for number, element in enumerate(basis)))

    def symmetric_matrix(self, n: int, *, name: str = "c") -> Any:
        """A symmetric SymPy matrix of order `n`, with a new unknown for each entry on or above its diagonal."""
        if not isinstance(n, int | np.integer) or isinstance(n, bool) or n < 1:
            raise ModelError(f"the order of a matrix must be a positive integer, not {n!r}")
        if n * n > limits.EXPANDED_TERMS:
            raise TooLargeError(f"the matrix would have {roughly(n * n)} entries")
        upper = {(i, j): self.scalar(f"{name}{i}_{j}") for i, j in combinations_with_replacement(range(n), 2)}
        return sp.Matrix([[upper[min(i, j), max(i, j)] for j in range(n)] for i in range(n)])

    def add_sos(self, expression: Any) -> int:
        """Requires `expression` to be a sum of squares, of polynomials in its variables and its terms."""
        return self._add(partial(sos_reading.sos_claim, expression=expression))

    def add_nonnegative(self, expression: Any, given: Any = (), *, order: int | None = None) -> int:
        """Requires `expression` >= 0, or an inequality, wherever the `given` constraints hold.

        It may also be `psd(matrix)`. It need hold only where its terms are defined. `order` is that of the identity
        which shows it.
        """
        if isinstance(expression, Semidefinite):
            return self.add_sos_matrix(list(map(list, expression.rows)), given)
        with naming(f"constraint {self._added + 1}"):
            order, given = None if order is None else Options.parse({"order": order}).order, as_list(given)
        return self._add(partial(sos_reading.nonnegative_claim, expression=expression, given=given), order=order)

    def add_sos_matrix(self, matrix: Any, given: Any = ()) -> int:
        """Requires the symmetric `matrix` to be H' H for a polynomial matrix H, or to be semidefinite where `given`
        holds.

        The certificate is that of z' matrix z.
        """
        rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        return self._add(partial(sos_reading.matrix_claim, rows=rows, given=as_list(given)))

    def add_constraint(self, constraint: Any) -> None:
        """Requires an inequality or equation in the unknowns, which is linear or a convex inequality.

        An `Eq` with variables is an identity in them and in their terms. `psd(matrix)` means the same as
        `add_sos_matrix(matrix)`.
        """
        for one in as_list(constraint):
            if isinstance(one, Semidefinite):
                self.add_nonnegative(one)
            else:
                self._add(partial(sos_reading.linear_claims, constraint=one), one, is_certified=False)

    def minimize(self, objective: Any) -> None:
        """Sets an objective that is linear or convex in the unknowns. Without one, any solution is sought."""
        self._set_objective(objective, "min")

    def maximize(self, objective: Any) -> None:
        """Sets an objective to maximize, which is linear or concave in the unknowns."""
        self._set_objective(objective, "max")

    def solve(
        self,
        *,
        check: bool = True,
        parameters: Mapping[Any, Any] | None = None,
        start: Mapping[Any, Any] | None = None,
        **options: Any,
    ) -> SOSResult:
        """Solves the program with these values of its `parameters`. Unless it is to `check`, no evidence is sought.

        If unknowns multiply, it alternates from the values in `start`. It takes the options of `Problem.solve` that
        shape or solve an SDP.
        """
        parsed, draft = program_options(options), self._draft(parameters)
        values = {} if start is None else starting_values(start, self._unknowns)
        if values and any(part.conditions is None and any(products_in(part)) for part in draft.parts):
            with np.errstate(all="ignore"):
                return SOSResult(*alternated(draft, values, parsed, check), parsed)
        stated = _linear(draft)
        return SOSResult(stated, stated.outcome(parsed, check), parsed)

    def relax(
        self,
        order: Any = None,
        sparsity: str = "correlative",
        *,
        parameters: Mapping[Any, Any] | None = None,
        **options: Any,
    ) -> SOSRelaxation:
        """The SDP of one order, by default the least, and one sparsity. It is built but not solved."""
        parsed = program_options({"order": order, "sparsity": sparsity, **options})
        stated = _linear(self._draft(parameters))
        with np.errstate(all="ignore"):
            return SOSRelaxation(stated, built(stated.program, form_of(stated.program, parsed), Run()), parsed)

    def _least_order(self, options: Mapping[str, Any]) -> int:
        conditions = _linear(self._draft(options.get("parameters"))).program.conditions
        return max(condition.order or condition.system.least_order for condition in conditions)

    def _add(
        self,
        read: Callable[[Reader], list[Claim]],
        shown_as: Any = None,
        *,
        order: int | None = None,
        is_certified: bool = True,
        is_users: bool = True,
    ) -> int:
        """Reads a constraint and adds it. Returns the index of the last certificate."""
        place = f"constraint {self._added + 1}" if is_users else "an sos_polynomial"
        reading = Reading(read, ChainMap(self._unknowns, self._parameters), place, shown_as)
        constraint = _Constraint(reading, order, None, is_certified, is_users)
        if (trial := reading.trial_values()) is not None:
            parts, has_logarithm = self._rewritten(constraint, trial)
            is_plain = len(parts) == 1 and not list(products_in(parts[0]))
            # Any values of the unknowns show the faults that are left.
            values = {} if is_plain else {unknown: rational(k + 2) for unknown, k in self._unknowns.items()}
            conditions = conditions_in(parts[0], self._unknowns, values) if len(parts) == 1 else None
            parts[0] = parts[0]._replace(conditions=conditions if is_plain else None)
            constraint = constraint if reading.parameters else constraint._replace(rewritten=(parts, has_logarithm))
        self._constraints.append(constraint)
        if is_users:
            self._added += 1
        if is_certified:
            self._certified += 1
        return self._certified - 1

    def _rewritten(self, constraint: _Constraint, numbers: Mapping[Any, Any]) -> tuple[list[Part], bool]:
        reading = constraint.reading
        with naming(*reading.place):
            part = Part(*reading.at(numbers), reading.place, constraint.order, constraint.is_certified)
        return without_convex_terms(part)

    def _set_objective(self, objective: Any, sense: str) -> None:
        """Stores the objective. Whether one with parameters is convex shows only with their values."""
        read = partial(sos_reading.sos_claim, expression=objective)
        reading = Reading(read, ChainMap(self._unknowns, self._parameters), "the objective")
        if reading.variables:
            raise ModelError(f"the objective: {reading.variables[0]} is not an unknown of this program")
        self._gain = None if reading.parameters else _gain(reading, as_sympy(objective), sense, {})
        self._objective, self._sense = (reading, as_sympy(objective)), sense

    def _draft(self, parameters: Mapping[Any, Any] | None) -> Draft:
        """The program with these values of its parameters."""
        numbers = self._numbers(parameters)
        rewritten = [own.rewritten or self._rewritten(own, numbers) for own in self._constraints]
        parts = [part for own, _ in rewritten for part in own]
        gain, convex = None, None
        if self._objective:
            [gain, *bounds], convex = self._gain or _gain(*self._objective, self._sense, numbers)
            parts += bounds
        if not parts:
            raise ModelError("the program has no constraints; add one with add_sos or add_constraint")
        sign, has_logarithm = 1 if self._sense == "max" else -1, any(flag for _, flag in rewritten)
        return Draft(parts, gain, sign, list(self._unknowns), numbers, convex, has_logarithm)

    def _numbers(self, parameters: Mapping[Any, Any] | None) -> dict[Any, Any]:
        """The value of each parameter as a SymPy number. A float is read as its shortest decimal."""
        if parameters is not None and not isinstance(parameters, Mapping):
            raise ModelError("parameters must map the program's parameters to numbers, as in {p: 0.5}")
        numbers = {}
        for parameter, value in (parameters or {}).items():
            if parameter not in self._parameters:
                reject_foreign([parameter], ChainMap(self._unknowns, self._parameters))
                name = getattr(parameter, "name", parameter)
                raise ModelError(f"{name!r} is not a parameter of this program; use the symbol that parameter() gave")
            with naming(f"the parameter {parameter.name}"):
                number = as_sympy(float(value) if isinstance(value, sp.Float) else value)
                if not (isinstance(number, sp.Expr) and number.is_number and number.is_real):
                    raise ModelError(f"{shown(value)} is not a finite real number")
            numbers[parameter] = number
        readings = [*(constraint.reading for constraint in self._constraints), *(self._objective or ())[:1]]
        if missing := [p.name for reading in readings for p in reading.parameters if p not in numbers]:
            raise ModelError(f"the parameter {missing[0]} has no value; give it as parameters={{{missing[0]}: number}}")
        return numbers

    def _summary(self) -> Rows:
        variables = {variable for constraint in self._constraints for variable in constraint.reading.variables}
        sizes = [counted(len(self._unknowns), "unknown"), counted(len(variables), "variable")]
        sizes += [counted(len(self._parameters), "parameter")] if self._parameters else []
        linear = counted(self._added - self._certified, "linear constraint")
        return [
            ["SOS program", ", ".join(sizes)],
            ["constraints", f"{counted(self._certified, 'SOS constraint')}, {linear}"],
            ["objective", f"{self._sense}imize" if self._objective else "none"],
        ]


def _gain(
    reading: Reading, expression: Any, sense: str, numbers: Mapping[Any, Any]
) -> tuple[list[Part], ConvexObjective | None]:
    with naming("the objective"):
        part = Part(*reading.at(numbers), reading.place)
        return linear_objective(part, expression, ONE if sense == "max" else -ONE)


def _linear(draft: Draft) -> StatedProgram:
    require_no_products(draft)
    return draft.stated()


def _monomials(variables: Iterable[Any], degree: int, min_degree: int) -> list[Any]:
    """The monomials of degree `min_degree` to `degree`, lowest first."""
    variables = list(dict.fromkeys(as_list(variables, constraints=False)))
    if not all(is_variable(variable) and not isinstance(variable, Unknown | Parameter) for variable in variables):
        raise ModelError("the variables of a polynomial must be SymPy symbols, and not unknowns or parameters")
    if not (isinstance(degree, int) and isinstance(min_degree, int) and 0 <= min_degree <= degree <= limits.DEGREE):
        raise ModelError(f"the degrees must be integers with 0 <= min_degree <= degree <= {limits.DEGREE}")
    if (count := comb(len(variables) + degree, degree)) > limits.EXPANDED_TERMS:
        raise TooLargeError(f"the polynomial would have {roughly(count)} terms; add up ones in fewer variables")
    groups = (combinations_with_replacement(variables, d) for d in range(min_degree, degree + 1))
    return [sp.Mul(*factors) for group in groups for factors in group]
