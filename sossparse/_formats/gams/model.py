"""What a GAMS file declares, and the problem that it means."""

from dataclasses import dataclass, field

from sossparse._algebra.expansion import Unexpanded
from sossparse._algebra.numbers import INFINITY, ONE, Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.fault import Fault
from sossparse._problem.terms.table import TermTable
from sossparse._problem.written import WrittenProblem, finished

_UNSUPPORTED = ("sos1", "sos2", "semicont", "semiint")
KINDS = ("free", "positive", "nonnegative", "negative", "binary", "integer", *_UNSUPPORTED)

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

    @property
    def is_discrete(self) -> bool:
        return self.kind in ("binary", "integer")

    def bounds(self) -> tuple[Value, Value]:
        lower: Value = Polynomial() if self.is_discrete or self.kind in ("positive", "nonnegative") else -INFINITY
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


@dataclass
class _Domains:
    """The variables' own constraints, with the variables numbered as in the file."""

    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    inequalities: list[Polynomial] = field(default_factory=list)
    equalities: list[Polynomial] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)

    def add(self, index: int, variable: Variable, is_used: bool, table: TermTable) -> None:
        """A variable in no equation is not part of GAMS's model. It is kept, with only what cannot do any harm."""
        bounds = variable.bounds()
        low, high = (table.approximately(end) if isinstance(end, Polynomial) else end for end in bounds)
        is_whole = variable.is_discrete and not variable.is_relaxed
        is_binary = is_whole and low > -1 and high < 2
        if not is_used and (low > high or (is_whole and high // 1 < low)):
            return
        if is_used and variable.kind in _UNSUPPORTED:
            raise Fault(
                variable.line, f"{variable.name} is a {variable.kind} variable, which is not supported; use Binary ones"
            )
        if is_whole:
            self.integers.append(index)
        if is_binary:
            self.equalities.append(Polynomial({(index, index): ONE, (index,): -ONE}))
        for side, end, given, ends in zip((1, -1), bounds, (variable.lower, variable.upper), (self.lower, self.upper)):
            if isinstance(end, Polynomial) and end.degree:
                self.inequalities.append((Polynomial.monomial((index,)) - end).scaled(side * ONE))
            elif isinstance(end, Polynomial) and not (is_binary and given is None):
                ends[index] = end.offset


@dataclass
class GamsModel:
    """Dictionaries are keyed by lowercase names. `members` lists the model's equations; None means all."""

    variables: list[Variable] = field(default_factory=list)
    index: dict[str, int] = field(default_factory=dict)
    equations: dict[str, Equation] = field(default_factory=dict)
    members: list[str] | None = None
    objective: str = "objvar"
    sense: str = "min"

    def problem(self, table: TermTable) -> WrittenProblem:
        if self.objective not in self.index:
            raise Fault(0, "no objective: add a Solve statement, or a variable named objvar to minimize")
        equations = [self.equations[name] for name in (self.equations if self.members is None else self.members)]
        for equation in equations:
            if not equation.relation:
                raise Fault(equation.line, f"the equation {equation.name} is declared but never defined")
        target, domains = self.index[self.objective], _Domains()
        used = {target}.union(*(equation.difference.variables() for equation in equations))
        terms = set[int]().union(*(equation.terms for equation in equations))
        in_terms = table.reachable((terms | used) & table.terms.keys())
        used |= in_terms
        for index, variable in enumerate(self.variables):
            domains.add(index, variable, index in used, table)
        objective, kept = Polynomial.monomial((target,)), list(range(len(self.variables)))
        squares: list[tuple[Rational, Polynomial]] = []
        if target not in in_terms and (definition := self._definition(target, equations)):
            objective = objective - definition.difference.scaled(1 / definition.difference[(target,)])
            squares = self._squares(definition, target)
            equations.remove(definition)
            kept.remove(target)
        inequalities = [e.difference if e.relation == "g" else -e.difference for e in equations if e.relation in "gl"]
        inequalities += domains.inequalities
        equalities = [e.difference for e in equations if e.relation == "e"] + domains.equalities
        levels = ((index, self.variables[index].level) for index in kept)
        draft = WrittenProblem(
            names=tuple(self.variables[index].name for index in kept),
            objective=objective,
            inequalities=tuple(inequalities),
            equalities=tuple(equalities),
            lower=domains.lower,
            upper=domains.upper,
            sense=self.sense,
            integers=frozenset(domains.integers),
            squares=tuple(squares),
            levels={index: table.approximately(level) for index, level in levels if isinstance(level, Polynomial)},
        )
        return finished(draft, kept, table, terms)[0]

    def _squares(self, definition: Equation, target: int) -> list[tuple[Rational, Polynomial]]:
        """Those of the objective to minimize, if it is written as a constant plus squares with positive weights."""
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
