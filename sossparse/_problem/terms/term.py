"""What every kind of term offers: its domain, its polynomial facts, its enclosure, its derivatives and its notation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from sossparse._algebra.growth import Growth
from sossparse._algebra.intervals import Interval
from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.formulas import And, Defined, Formula

if TYPE_CHECKING:
    from sossparse._problem.terms.elementary import Elementary

# Writes a polynomial, in some notation.
Write = Callable[[Polynomial], str]
# Whether a formula holds, or None if that is not known.
Truth = Callable[[Formula], bool | None]


class Grid(Protocol):
    """Many points at once, in floating point. A value is NaN where it is undefined."""

    def at(self, polynomial: Polynomial) -> Array: ...

    def holds(self, formula: Formula) -> Array: ...


class Coder(Protocol):
    """Turns the parts of a term into another form: a certificate's JSON, or SymPy; or back."""

    def polynomial(self, polynomial: Any) -> Any: ...

    def formula(self, formula: Any) -> Any: ...


@dataclass(frozen=True)
class Term:
    """A function of polynomials in the variables and in earlier terms. In a polynomial it is a further variable.

    Where a term is undefined its variable counts as 0, and every relation that holds it is false.
    """

    arguments: tuple[Polynomial, ...] = ()

    # In a certificate. The notations below use it too, unless a kind has its own.
    name: ClassVar[str]
    # Whether it is the least number that meets its inequalities, and never falls when an argument rises.
    is_least_solution: ClassVar[bool] = False
    # Whether its value can jump within its domain.
    may_jump: ClassVar[bool] = False
    # Whether its value is always a whole number.
    is_whole: ClassVar[bool] = False
    # The first version of the certificate format that has it.
    format_version: ClassVar[int] = 4
    # Whether its value is known only by an interval.
    is_approximate: ClassVar[bool] = False
    # Whether it is the angle of half a turn, at whose multiples sines and cosines are known exactly.
    is_pi: ClassVar[bool] = False
    # For the two coordinates of a point on the unit circle: 0 for the cosine, and 1 for the sine.
    circle_coordinate: ClassVar[int | None] = None

    # Structure

    def polynomials(self) -> Iterator[Polynomial]:
        """All polynomials on which the term's value depends."""
        yield from self.arguments

    def variables(self) -> set[int]:
        return set[int]().union(*(polynomial.variables() for polynomial in self.polynomials()))

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> Self:
        return replace(self, arguments=tuple(map(change, self.arguments)))

    def key(self) -> tuple[Any, ...]:
        """A value that is equal for two terms exactly if they are the same."""
        return self.name, *(frozenset(argument.items()) for argument in self.arguments)

    # Mathematics

    def restrictions(self) -> tuple[Formula, ...]:
        """What its arguments must satisfy for it to be defined."""
        return ()

    def ties(self, own: Polynomial) -> tuple[Formula, ...]:
        """Polynomial facts that hold where it is defined. `own` is its variable."""
        return self.restrictions()

    def domain(self) -> Formula:
        """True exactly where it is defined."""
        return And((*map(Defined, self.arguments), *self.restrictions()))

    def definition(self, own: Polynomial) -> Formula:
        """The formula that holds where the term is defined and has the value `own`. Relaxations know no more of it."""
        return And((*map(Defined, self.arguments), *self.ties(own)))

    def needed_arguments(self) -> tuple[Polynomial, ...]:
        """The arguments that must be defined wherever the term is."""
        return self.arguments

    @property
    def is_partial(self) -> bool:
        """Whether it can be undefined although its arguments are defined."""
        return bool(self.restrictions())

    def enclosure(self, ranges: Sequence[Interval]) -> Interval:
        """An interval that holds its values where it is defined and its arguments lie in `ranges`.

        At a point, it is the value itself if that is rational, and is otherwise good to about 60 digits.
        """
        raise NotImplementedError

    def derivatives(self, values: Sequence[Rational], own: Rational) -> list[Rational] | None:
        """The partial derivatives, where the arguments have these `values` and the term the value `own`; or None."""
        raise NotImplementedError

    def growth(self, arguments: Sequence[Growth]) -> Growth | None:
        """How it grows along a curve on which it is defined. With None, its enclosure must tell."""
        return None

    def piece(self, holds: Truth) -> Polynomial | None:
        """The argument that the term equals, if it chooses among its arguments and `holds` can tell which."""
        return None

    def two_pieces(self) -> tuple[Polynomial, Polynomial] | None:
        """(a, b), if it is the greater of these two. A proof may then take the cases a >= b and a < b."""
        return None

    def as_fraction(self) -> tuple[Polynomial, Polynomial] | None:
        """(p, q), if it is p / q. A proof may then clear its denominator."""
        return None

    def as_radical(self) -> tuple[int, Polynomial] | None:
        """(k, a), if its k-th power is a."""
        return None

    def as_abbreviation(self) -> Polynomial | None:
        """p, if it is only a name for p."""
        return None

    def as_function(self) -> "Elementary | None":
        """Itself, if it is an elementary function of one argument."""
        return None

    def on_grid(self, grid: Grid) -> Array:
        raise NotImplementedError

    # Notation

    def text(self, write: Write) -> str:
        return f"{self.name}({', '.join(map(write, self.arguments))})"

    def gams(self, write: Write) -> str | None:
        """The term as a GAMS expression, or None if no single expression says it."""
        return self.text(write)

    def sympy(self, coder: Coder) -> Any:
        import sympy as sp

        return getattr(sp, self.name)(*map(coder.polynomial, self.arguments))

    def record(self, coder: Coder) -> dict[str, Any]:
        """The term's entry in a certificate."""
        return {"kind": self.name, "arguments": list(map(coder.polynomial, self.arguments))}

    @classmethod
    def from_record(cls, record: dict[str, Any], coder: Coder) -> Self:
        return cls(tuple(map(coder.polynomial, record["arguments"])))
