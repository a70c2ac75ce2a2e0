"""The operations in a file's expressions, whatever its syntax, and the statement that they lead to."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from sossparse._algebra.expansion import Expander, Unexpanded
from sossparse._algebra.numbers import ONE
from sossparse._algebra.polynomial import Polynomial
from sossparse._formats.constants import FIRST_CONSTANT, FUNCTIONS, Constants
from sossparse._problem.defining import with_definitions
from sossparse._problem.definitions import Definitions, advice_for
from sossparse._problem.statement import Statement
from sossparse._support.errors import ModelError

# Until the file ends, the variables that stand for terms are numbered from here.
_FIRST_TERM = FIRST_CONSTANT // 2


class Operations:
    """What is not supported raises ModelError with the cause, to which the reader adds the place and the term."""

    def __init__(self) -> None:
        self.constants, self.expander = Constants(), Expander()
        self.definitions: Definitions = Definitions(lambda: _FIRST_TERM + len(self.definitions.made), self.expander)

    def quotient(self, top: Unexpanded, bottom: Polynomial) -> Unexpanded:
        if not bottom or not self.constants.is_constant(bottom):
            return Unexpanded(self.definitions.quotient(self.expander.expanded(top), bottom), [])
        return self.expander.written_product(top, self.power(bottom, Polynomial.constant(-1)))

    def power(self, base: Polynomial, exponent: Polynomial) -> Unexpanded:
        power, is_whole = exponent.offset, not exponent.degree and exponent.offset.denominator == 1
        if not self.constants.is_constant(exponent):
            raise ModelError(f"a variable is in the exponent; {advice_for('power')}")
        if is_whole and power >= 0:
            return self.expander.written_power(base, int(power))
        if not self.constants.is_constant(base):
            if exponent.degree:
                raise ModelError("the exponent is irrational; write it as a fraction")
            return Unexpanded(self.definitions.power(base, power), [])
        if is_whole and base and not base.degree:
            return self.expander.written_power(Polynomial.constant(1 / base.offset), -int(power))
        return Unexpanded(_evaluated(self.constants.power, base, exponent), [])

    def function(self, name: str, arguments: Sequence[Polynomial]) -> Polynomial:
        first, constants, definitions = arguments[0], self.constants, self.definitions
        if name in FUNCTIONS and len(arguments) != 1:
            raise ModelError(f"{name} has the wrong number of arguments")
        if name in FUNCTIONS and constants.is_constant(first):
            return _evaluated(constants.function, name, first)
        if name == "sqrt":
            return definitions.power(first, ONE / 2)
        if name in ("min", "max") and not any(argument.degree for argument in arguments):
            return (min if name == "min" else max)(arguments, key=lambda argument: argument.offset)
        if name in ("min", "max"):
            return (definitions.minimum if name == "min" else definitions.maximum)(arguments)
        if name == "abs":
            return definitions.absolute(first)
        if name not in ("cos", "sin"):
            raise ModelError(f"it uses the function {name}; {advice_for(name)}")
        shift = Polynomial({m: value for m, value in first.items() if constants.is_constant(Polynomial({m: ONE}))})
        phase = _evaluated(constants.function, "cos", shift), _evaluated(constants.function, "sin", shift)
        return definitions.cosine_and_sine(first - shift, phase)[name == "sin"]

    def in_terms(self, terms: Collection[int]) -> set[int]:
        """The variables in the arguments of these terms."""
        return set[int]().union(*(p.variables() for term in terms for p in self.definitions.made[term].arguments))

    def statement(self, draft: Statement, kept: Sequence[int], terms: Collection[int]) -> Statement:
        """`draft` has the names of the `kept` variables, but all else in the numbers that they had while reading.

        `terms` are those that the model cites, even if they cancel: it holds only where they are defined.
        """
        polynomials = [draft.objective, *draft.inequalities, *draft.equalities, *(base for _, base in draft.squares)]
        values = self.constants.values
        used = self.in_terms(terms).union(*(p.variables() for p in polynomials)) if values else set()
        irrational = sorted(values.keys() & used)
        place = {old: new for new, old in enumerate([*kept, *sorted(terms), *irrational])}
        written = replace(
            draft,
            names=(*draft.names, *[""] * len(terms), *map(self.constants.names.__getitem__, irrational)),
            objective=draft.objective.renumbered(place),
            inequalities=tuple(polynomial.renumbered(place) for polynomial in draft.inequalities),
            equalities=tuple(polynomial.renumbered(place) for polynomial in draft.equalities),
            lower={place[index]: end for index, end in draft.lower.items()},
            upper={place[index]: end for index, end in draft.upper.items()},
            integers=frozenset(map(place.__getitem__, draft.integers)),
            squares=tuple((weight, base.renumbered(place)) for weight, base in draft.squares),
            levels={place[index]: level for index, level in draft.levels.items()},
            constants={place[index]: values[index] for index in irrational},
        )
        return with_definitions(written, self.definitions.renumbered(place)).in_decimals()


def _evaluated(compute: Callable[..., Polynomial], *arguments: object) -> Polynomial:
    try:
        return compute(*arguments)
    except (ValueError, ArithmeticError):
        raise ModelError("it is not a finite real number") from None
