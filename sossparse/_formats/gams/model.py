"""What a GAMS file declares, and the problem that it means."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.fault import Fault
from sossparse._problem.computed_floats import widths_of
from sossparse._problem.disjunctions import ordered_set, semicontinuous
from sossparse._problem.formulas import Formula, Relation
from sossparse._problem.given import ConstraintList, GivenConstraint
from sossparse._problem.terms.table import TermTable
from sossparse._problem.written import WrittenProblem, finished

_ORDERED = {"sos1": 1, "sos2": 2}
_SEMI = ("semicont", "semiint")
KINDS = ("free", "positive", "nonnegative", "negative", "binary", "integer", *_ORDERED, *_SEMI)
# The range of (left side - right side) under each relation.
_RANGES = {"e": (ZERO, ZERO), "g": (ZERO, INFINITY), "l": (-INFINITY, ZERO), "n": (-INFINITY, INFINITY)}

# A polynomial in irrational constants, or an infinity.
Value = Polynomial | float


@dataclass
class Variable:
    name: str
    line: int
    kind: str = "free"
    lower: Value | None = None
    upper: Value | None = None
    level: Value | None = None
    is_relaxed: bool = False
    # For a member of an indexed variable: its name with all but the last index.
    ordered_set: str = ""

    @property
    def is_discrete(self) -> bool:
        """Whether a relaxed model type, or an infinite priority, changes what it can be."""
        return self.kind in ("binary", "integer", *_ORDERED, *_SEMI)

    def bounds(self) -> tuple[Value, Value]:
        lower: Value = Polynomial() if self.is_discrete or self.kind in ("positive", "nonnegative") else -INFINITY
        if self.kind in _SEMI:
            lower = Polynomial.constant(1)
        upper: Value = {"negative": Polynomial(), "binary": Polynomial.constant(1)}.get(self.kind, INFINITY)
        return lower if self.lower is None else self.lower, upper if self.upper is None else self.upper


@dataclass
class Equation:
    name: str
    line: int
    relation: str = ""
    difference: Polynomial = field(default_factory=Polynomial)
    # Its terms that can be undefined, even those that cancel: it holds only where they are defined.
    terms: set[int] = field(default_factory=set)
    written: Unexpanded = field(default_factory=lambda: Unexpanded(Polynomial(), []))
    floats: list[Rational] = field(default_factory=list)
    # The variables of an equation that has eps. That is a zero whose terms GAMS keeps in the model.
    kept: set[int] = field(default_factory=set)


@dataclass
class _Domains:
    """The variables' own constraints, with the variables numbered as in the file."""

    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    formulas: list[Formula] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)

    def add(self, index: int, variable: Variable, is_used: bool, table: TermTable) -> None:
        """Adds a variable's bounds, and the constraints that its kind implies.

        A variable in no equation is not part of GAMS's model. It is kept, with only what cannot do any harm.
        """
        bounds = variable.bounds()
        low, high = (table.approximately(end) if isinstance(end, Polynomial) else end for end in bounds)
        is_whole = variable.kind in ("binary", "integer", "semiint") and not variable.is_relaxed
        is_binary = is_whole and low > -1 and high < 2
        if not is_used and (low > high or (is_whole and high // 1 < low)):
            return
        given_ends: tuple[Value | None, Value | None] = variable.lower, variable.upper
        if variable.kind in _SEMI:
            if not (isinstance(bounds[0], Polynomial) and 0 <= low <= high):
                raise Fault(variable.line, f"the {variable.kind} variable {variable.name} needs 0 <= .lo <= .up")
            if low and not variable.is_relaxed:
                self.formulas.append(semicontinuous(index, bounds[0]))
            bounds = given_ends = Polynomial(), bounds[1]
        if is_whole:
            self.integers.append(index)
        if is_binary:
            self.formulas.append(Relation(Polynomial({(index, index): ONE, (index,): -ONE}), "="))
        for side, end, given, ends in zip((1, -1), bounds, given_ends, (self.lower, self.upper)):
            if isinstance(end, Polynomial) and end.degree:
                self.formulas.append(Relation((Polynomial.monomial((index,)) - end).scaled(side * ONE), ">="))
            elif isinstance(end, Polynomial) and not (is_binary and given is None):
                ends[index] = end.offset


@dataclass
class GamsModel:
    """What a GAMS file has declared so far.

    Dictionaries are keyed by lowercase names. `members` lists the model's equations; None means all.
    """

    variables: list[Variable] = field(default_factory=list)
    index: dict[str, int] = field(default_factory=dict)
    equations: dict[str, Equation] = field(default_factory=dict)
    members: list[str] | None = None
    objective: str = "objvar"
    sense: str = "min"
    bound_floats: list[Rational] = field(default_factory=list)

    def problem(self, table: TermTable) -> WrittenProblem:
        """The written problem. If one equation only defines the objective variable, that variable is replaced by it."""
        if self.objective not in self.index:
            raise Fault(0, "no objective: add a Solve statement, or a variable named objvar to minimize")
        equations = [self.equations[name] for name in (self.equations if self.members is None else self.members)]
        for equation in equations:
            if not equation.relation:
                raise Fault(equation.line, f"the equation {equation.name} is declared but never defined")
        target, domains = self.index[self.objective], _Domains()
        used = {target}.union(*(equation.difference.variables() | equation.kept for equation in equations))
        terms = set[int]().union(*(equation.terms for equation in equations))
        in_terms = table.reachable((terms | used) & table.terms.keys())
        used |= in_terms
        for index, variable in enumerate(self.variables):
            domains.add(index, variable, index in used, table)
        objective = Polynomial.monomial((target,))
        kept = list(range(len(self.variables)))
        squares: list[tuple[Rational, Polynomial]] = []
        definition = None if target in in_terms else self._definition(target, equations)
        if definition:
            objective = objective - definition.difference.scaled(1 / definition.difference[(target,)])
            squares = self._squares(definition, target)
            kept.remove(target)
        constraints = ConstraintList()
        for equation in equations:
            if equation is definition:
                constraints.given.append(GivenConstraint(objective_slope=to_float(1 / equation.difference[(target,)])))
            else:
                constraints.add_range(equation.difference, *_RANGES[equation.relation], widths_of(equation.floats))
        constraints.add_implied([*domains.formulas, *self._ordered_sets(used)])
        levels = ((index, self.variables[index].level) for index in kept)
        draft = WrittenProblem(
            names=tuple(self.variables[index].name for index in kept),
            objective=objective,
            bound_widths=widths_of(self.bound_floats),
            lower=domains.lower,
            upper=domains.upper,
            sense=self.sense,
            integers=frozenset(domains.integers),
            squares=tuple(squares),
            levels={index: table.approximately(level) for index, level in levels if isinstance(level, Polynomial)},
        )
        return finished(draft.with_constraints(constraints), kept, table, terms)[0]

    def _ordered_sets(self, used: set[int]) -> Iterator[Formula]:
        """A member that is in no equation is not part of GAMS's model, nor of its set."""
        sets: dict[str, list[int]] = {}
        for index, variable in enumerate(self.variables):
            if variable.kind in _ORDERED and index in used and not variable.is_relaxed:
                if not variable.ordered_set:
                    raise Fault(
                        variable.line,
                        f"{variable.name} is a {variable.kind} variable without an index, so it is in no ordered set; "
                        f"declare it as in {variable.kind.upper()} Variable {variable.name}(i)",
                    )
                sets.setdefault(variable.ordered_set, []).append(index)
        for members in sets.values():
            yield from ordered_set(members, _ORDERED[self.variables[members[0]].kind])

    def _squares(self, definition: Equation, target: int) -> list[tuple[Rational, Polynomial]]:
        """The weights and bases of the objective's squares, if it is written as a constant plus positive multiples of
        squares.
        """
        factor = (-1 if self.sense == "min" else 1) / definition.difference[(target,)]
        rest, squares = definition.written.scaled(factor)
        is_sum = rest.keys() <= {(), (target,)} and all(w > 0 and target not in base.variables() for w, base in squares)
        return squares if is_sum else []

    def _definition(self, target: int, equations: list[Equation]) -> Equation | None:
        """The equality that defines the objective variable, if removing the two loses nothing."""
        variable = self.variables[target]
        uses = [(equation, key) for equation in equations for key in equation.difference if target in key]
        if variable.is_discrete or variable.bounds() != (-INFINITY, INFINITY) or len(uses) != 1:
            return None
        [(equation, monomial)] = uses
        return equation if equation.relation == "e" and monomial == (target,) else None
