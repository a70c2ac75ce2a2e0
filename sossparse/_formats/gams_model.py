"""What a GAMS file declares, and the problem that it means."""

from dataclasses import dataclass, field

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.gams_tokens import Fault
from sossparse._model.statement import Statement

KINDS = ("free", "positive", "nonnegative", "negative", "binary", "integer", "sos1", "sos2", "semicont", "semiint")


@dataclass
class Variable:
    name: str
    line: int
    kind: str = "free"
    lower: Rational | None = None
    upper: Rational | None = None
    level: float | None = None

    @property
    def is_binary(self) -> bool:
        return self.kind in ("binary", "integer")

    def bounds(self) -> tuple[Rational, Rational]:
        lower = ZERO if self.kind in ("positive", "nonnegative") else -INFINITY
        upper = ZERO if self.kind == "negative" else INFINITY
        return lower if self.lower is None else self.lower, upper if self.upper is None else self.upper

    def check_supported(self) -> None:
        lower = 0 if self.lower is None else self.lower
        upper = (1 if self.kind == "binary" else INFINITY) if self.upper is None else self.upper
        if self.kind.startswith("s") or (self.is_binary and not (lower > -1 and upper < 2)):
            kind = "general integer" if self.is_binary else self.kind
            raise Fault(self.line, f"{self.name} is a {kind} variable, which is not supported; use Binary variables")


@dataclass
class Equation:
    name: str
    line: int
    relation: str = ""
    difference: Polynomial = field(default_factory=Polynomial)
    squares: list[tuple[Rational, Polynomial]] = field(default_factory=list)


@dataclass
class GamsModel:
    """Dictionaries are keyed by lowercase names. `members` lists the model's equations; None means all."""

    variables: list[Variable] = field(default_factory=list)
    index: dict[str, int] = field(default_factory=dict)
    equations: dict[str, Equation] = field(default_factory=dict)
    members: list[str] | None = None
    objective: str = "objvar"
    sense: str = "min"

    def statement(self, rounded: bool) -> Statement:
        if self.objective not in self.index:
            raise Fault(0, "no objective: add a Solve statement, or a variable named objvar to minimize")
        names = self.equations if self.members is None else dict.fromkeys(self.members)
        equations = [self.equations[name] for name in names]
        for equation in equations:
            if not equation.relation:
                raise Fault(equation.line, f"the equation {equation.name} is declared but never defined")
        for variable in self.variables:
            variable.check_supported()
        target = self.index[self.objective]
        objective, kept = Polynomial.monomial((target,)), list(range(len(self.variables)))
        squares: list[tuple[Rational, Polynomial]] = []
        if definition := self._definition(target, equations):
            objective = objective - definition.difference.scaled(1 / definition.difference[(target,)])
            squares = self._squares(definition, target)
            equations.remove(definition)
            kept.remove(target)
        place = {old: new for new, old in enumerate(kept)}
        variables = [self.variables[index] for index in kept]
        binaries = [Polynomial({(i, i): ONE, (i,): -ONE}) for i, v in enumerate(variables) if v.is_binary]
        inequalities = [e.difference if e.relation == "g" else -e.difference for e in equations if e.relation in "gl"]
        bounds = [variable.bounds() for variable in variables]
        return Statement(
            names=tuple(variable.name for variable in variables),
            objective=objective.renumbered(place),
            inequalities=tuple(polynomial.renumbered(place) for polynomial in inequalities),
            equalities=(*(e.difference.renumbered(place) for e in equations if e.relation == "e"), *binaries),
            lower={index: low for index, (low, _) in enumerate(bounds) if is_finite(low)},
            upper={index: high for index, (_, high) in enumerate(bounds) if is_finite(high)},
            sense=self.sense,
            rounded=rounded,
            squares=tuple((weight, base.renumbered(place)) for weight, base in squares),
            levels={index: v.level for index, v in enumerate(variables) if v.level is not None},
        )

    def _squares(self, definition: Equation, target: int) -> list[tuple[Rational, Polynomial]]:
        """Those of the objective to minimize, if it is written as a constant plus squares with positive weights."""
        factor = (-1 if self.sense == "min" else 1) / definition.difference[(target,)]
        if not all(factor * weight > 0 and target not in base.variables() for weight, base in definition.squares):
            return []
        rest = Polynomial(definition.difference)
        for weight, base in definition.squares:
            rest.add_multiple(base * base, -weight)
        return (
            [(factor * weight, base) for weight, base in definition.squares] if rest.keys() <= {(), (target,)} else []
        )

    def _definition(self, target: int, equations: list[Equation]) -> Equation | None:
        """The equality that defines the objective variable, if removing the two loses nothing."""
        variable = self.variables[target]
        uses = [(equation, key) for equation in equations for key in equation.difference if target in key]
        if variable.is_binary or any(map(is_finite, variable.bounds())) or len(uses) != 1:
            return None
        [(equation, monomial)] = uses
        return equation if equation.relation == "e" and monomial == (target,) else None
