"""`MomentProgram`: linear constraints on the integrals of unknown measures.

It is solved as its dual, an SOS program (Lasserre, "Moments, Positive Polynomials and Their Applications"). Let the
integrals of c_i against the measures m_i be minimized, where those of a_ij add up to b_j, or to at least that. Give
each constraint a multiplier u_j, which is nonnegative for an inequality. If c_i - sum(u_j a_ij) is nonnegative on each
support, then integrating it shows that the objective is at least sum(u_j b_j).
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy as sp

from sossparse._api.measures import Measure, MeasureIntegral
from sossparse._api.moment_result import Dualization, MomentRelaxation, MomentResult
from sossparse._api.sos_program import SOSProgram
from sossparse._formats.symbolic.integration import coefficients_in, with_exact_floats
from sossparse._formats.symbolic.objects import as_sympy, is_variable, naming, shown
from sossparse._formats.symbolic.problems import as_list
from sossparse._support.display import Rows, Summarized, counted
from sossparse._support.errors import ModelError


class _Linear(NamedTuple):
    """A constant plus an integral against each of some measures, which are named by their symbols."""

    integrands: dict[Any, Any]
    constant: Any


class MomentProgram(Summarized):
    """Make unknown measures with `measure`, constrain their integrals linearly, and `solve`."""

    def __init__(self) -> None:
        self._measures: dict[Any, Measure] = {}
        # Each is 0 if it is an equation, and otherwise at least 0.
        self._constraints: list[tuple[_Linear, bool]] = []
        self._objective, self._sign = _Linear({}, sp.S.Zero), 0

    def measure(self, variables: Iterable[Any], support: Any = (), *, name: str | None = None) -> Measure:
        """A new unknown nonnegative measure in these variables, on the set where the `support` constraints hold."""
        variables, support = as_list(variables, constraints=False), as_list(support)
        if not variables or not all(map(is_variable, variables)):
            raise ModelError("the variables of a measure must be one or more SymPy symbols")
        measure = Measure(list(dict.fromkeys(variables)), support, name or f"mu{len(self._measures)}")
        with naming("the support"):
            for constraint in support:
                measure._require_own(constraint)
        self._measures[measure._symbol] = measure
        return measure

    def add_constraint(self, constraint: Any) -> None:
        """Requires an equation or an inequality that is linear in integrals, or each of a list of them."""
        found = []
        for number, one in enumerate(as_list(constraint), len(self._constraints) + 1):
            if isinstance(one, bool):
                raise ModelError(f"constraint {number} is Python's {one}; write an equation as Eq(left, right)")
            with naming(f"constraint {number}", one):
                found.append(self._read(as_sympy(one)))
        self._constraints += found

    def minimize(self, objective: Any) -> None:
        """Sets an objective that is linear in integrals. Without one, the constraints can only be refuted."""
        self._set_objective(objective, 1)

    def maximize(self, objective: Any) -> None:
        """Sets an objective to maximize."""
        self._set_objective(objective, -1)

    def solve(self, order: Any = "auto", **options: Any) -> MomentResult:
        """Solves the relaxation with moments up to twice the `order`. It takes the options of `SOSProgram.solve`."""
        dualization = self._dualized()
        return MomentResult(dualization, dualization.program.solve(order=order, **options))

    def relax(self, order: Any = None, sparsity: str = "correlative", **options: Any) -> MomentRelaxation:
        """The SDP of one order, by default the least, and one sparsity. It is built but not solved."""
        dualization = self._dualized()
        return MomentRelaxation(dualization, dualization.program.relax(order, sparsity, **options))

    def _set_objective(self, objective: Any, sign: int) -> None:
        with naming("the objective"):
            self._objective, self._sign = self._linear(as_sympy(objective)), sign

    def _read(self, constraint: Any) -> tuple[_Linear, bool]:
        """The expression that a constraint compares with 0, and whether it is an equation."""
        if constraint is sp.true or constraint is sp.false:
            return _Linear({}, sp.Integer(0 if constraint else -1)), False
        if isinstance(constraint, sp.Expr):
            return self._linear(constraint), False
        if not isinstance(constraint, sp.Eq | sp.Ge | sp.Le):
            raise ModelError("a constraint on measures must be >=, <= or Eq")
        is_equation = isinstance(constraint, sp.Eq)
        left, right = map(with_exact_floats, constraint.args if is_equation else (constraint.gts, constraint.lts))
        return self._linear(left - right), is_equation

    def _linear(self, expression: Any) -> _Linear:
        """The expression as a constant and one integrand for each measure."""
        if not isinstance(expression, sp.Expr):
            raise ModelError(f"{shown(expression)} is not an expression")
        expression = with_exact_floats(expression)
        integrals = {integral: sp.Dummy(str(integral)) for integral in expression.atoms(MeasureIntegral)}
        if any(integral.args[0] not in self._measures for integral in integrals):
            raise ModelError("it has a measure of another MomentProgram")
        terms: dict[Any, list[Any]] = {symbol: [] for symbol in (None, *self._measures)}
        for powers, factor in coefficients_in(expression.xreplace(integrals), list(integrals.values())).items():
            if sum(powers) > 1 or not factor.is_number:
                raise ModelError("it must be linear in the integrals, with numbers as coefficients")
            symbol, integrand = list(integrals)[powers.index(1)].args if any(powers) else (None, 1)
            terms[symbol].append(factor * integrand)
        constant = sp.Add(*terms.pop(None))
        return _Linear({symbol: sp.Add(*own) for symbol, own in terms.items() if own}, constant)

    def _dualized(self) -> Dualization:
        """The SOS program whose solutions are bounds on this program."""
        if not self._measures:
            raise ModelError("the program has no measures; add one with measure")
        program, sign = SOSProgram(), self._sign or 1
        pairs = [(program.scalar(f"u{number}"), own) for number, (own, _) in enumerate(self._constraints, 1)]
        for symbol, measure in self._measures.items():
            priced = sp.Add(*(u * own.integrands[symbol] for u, own in pairs if symbol in own.integrands))
            with naming(f"the measure {symbol.name}"):
                program.add_nonnegative(sign * self._objective.integrands.get(symbol, 0) - priced, measure.support)
        program.add_constraint([u for (u, _), (_, is_equation) in zip(pairs, self._constraints) if not is_equation])
        bound = self._objective.constant - sign * sp.Add(*(u * own.constant for u, own in pairs))
        (program.maximize if sign > 0 else program.minimize)(bound)
        return Dualization(program, list(self._measures.values()), bound, sign)

    def _summary(self) -> Rows:
        sizes = f"{counted(len(self._measures), 'measure')}, {counted(len(self._constraints), 'constraint')}"
        return [["moment program", sizes], ["objective", {1: "minimize", -1: "maximize", 0: "none"}[self._sign]]]
