"""`Problem`, and the calls that make one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sossparse._algebra.polynomial import Polynomial
from sossparse._api.results import Relaxation, Result
from sossparse._api.symbols import Symbols
from sossparse._formats.detect import read_file
from sossparse._formats.gams.writer import gams_lines
from sossparse._optimize.goal import build
from sossparse._optimize.widen import solve_written
from sossparse._problem.comparison import SharedTerms, constraint_key
from sossparse._problem.naming import all_names
from sossparse._problem.notation import TEXT
from sossparse._problem.polynomial_view import displayed
from sossparse._problem.statement import Statement
from sossparse._problem.translation import Translation
from sossparse._problem.written import WrittenProblem
from sossparse._search.state import SearchState
from sossparse._search.status import StopReason
from sossparse._support.display import Rows, Summarized, abridged, counted
from sossparse._support.files import PathLike, writing
from sossparse._support.options import Options
from sossparse._support.run import Run, Stopped

Bounds = Mapping[Any, tuple[Any, Any]]
# So that a summary fits on a screen.
_SHOWN_CONSTRAINTS = 6


class Problem(Summarized):
    """A polynomial optimization problem. Immutable.

    Constraints are `>=`, `<=`, `Eq`, `Ne`, `psd`, or a bare expression, which means `>= 0`; and `And`, `Or`, `Not` and
    `Implies` of relations. Under a strict inequality the optimum is an infimum. `bounds` maps variables to
    `(lower, upper)`, with None for no bound. A symbol's sign assumptions become bounds. Two problems are equal if their
    variables' names and expanded polynomials are. A relation is false where a quotient or a root in it is undefined.
    """

    __slots__ = ("_displayed", "_symbols", "_translation")
    _translation: Translation
    _symbols: Symbols
    _displayed: WrittenProblem | None

    def __init__(
        self, objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, sense: str = "min"
    ) -> None:
        from sossparse._formats.symbolic.problems import read_problem

        written, variables = read_problem(objective, constraints, bounds, sense)
        self._set(Translation(written), variables)

    @classmethod
    def _of(cls, translation: Translation) -> "Problem":
        problem = cls.__new__(cls)
        problem._set(translation, ())
        return problem

    def _set(self, translation: Translation, variables: tuple[Any, ...]) -> None:
        self._translation = translation
        self._symbols = Symbols.of(translation, variables)
        self._displayed = None

    @property
    def _statement(self) -> Statement:
        return self._translation.statement

    @property
    def _shown(self) -> WrittenProblem:
        self._displayed = self._displayed or displayed(self._translation)
        return self._displayed

    def _expression(self, polynomial: Polynomial) -> Any:
        from sossparse._formats.symbolic.to_sympy import expression

        return expression(polynomial, self._symbols.with_terms)

    @property
    def variables(self) -> tuple[Any, ...]:
        """The SymPy symbols, in natural order of their names (x2 before x10) or in the order of the file."""
        return tuple(self._symbols.point([0] * len(self._symbols.names)))

    @property
    def sense(self) -> str:
        """Whether the objective is minimized or maximized: "min" or "max"."""
        return self._translation.written.sense

    @property
    def objective(self) -> Any:
        """The objective as a SymPy expression, expanded and with rational coefficients."""
        return self._expression(self._shown.objective)

    @property
    def inequalities(self) -> tuple[Any, ...]:
        """Expressions that must be nonnegative, the bounds among them."""
        return tuple(map(self._expression, self._shown.facts))

    @property
    def equalities(self) -> tuple[Any, ...]:
        """Expressions that must be zero."""
        return tuple(map(self._expression, self._shown.equalities))

    def solve(self, **options: Any) -> Result:
        """Searches for the global optimum, and returns a bound and the best point. docs/options.md has the options."""
        return Result(solve_written(self._translation, Options.parse(options)), self._symbols)

    def relax(self, order: Any = None, sparsity: str = "correlative", **options: Any) -> Relaxation:
        """One relaxation, built but not solved. `order` is an integer, one for each clique, or None for the least."""
        parsed = Options.parse({"order": order, "sparsity": sparsity, **options})
        return Relaxation(*build(self._statement, parsed, Run()), self._symbols)

    def _least_order(self, options: Mapping[str, Any]) -> int:
        return self._statement.least_order

    def write_gams(self, path: PathLike) -> None:
        """Writes a GAMS scalar file that `read` takes back. Names that GAMS does not allow are changed: x[0] to x_0."""
        with writing(path) as stream:
            stream.writelines(line + "\n" for line in gams_lines(self._translation))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return False
        shared = SharedTerms()
        return _comparable(self._shown, shared) == _comparable(other._shown, shared)

    def __hash__(self) -> int:
        return hash((self._shown.names, frozenset(self._shown.objective.values())))

    def _summary(self) -> Rows:
        """The rows that are printed: the objective, the first constraints and the bounds."""
        shown = self._shown
        names = all_names(shown.names, self._translation.written.terms)
        rows = [[f"{self.sense}imize", TEXT.polynomial(shown.objective, names, 6)]]
        plain = shown.plain_constraints
        constraints = [*plain[: len(shown.inequalities)], *plain[len(shown.facts) :], *shown.formulas]
        lines = [TEXT.formula(constraint, names) for constraint in constraints[:_SHOWN_CONSTRAINTS]]
        if len(constraints) > len(lines):
            lines.append(f"... ({len(constraints) - len(lines):,} more)")
        lines += [f"a semidefinite matrix of order {len(matrix)}" for matrix in shown.matrices[:_SHOWN_CONSTRAINTS]]
        rows += [["" if number else "subject to", line] for number, line in enumerate(lines)]
        bounds = []
        for variable in sorted({*shown.lower, *shown.upper}):
            low, high = (ends.get(variable) for ends in (shown.lower, shown.upper))
            parts = [None if end is None else TEXT.number(end) for end in (low, high)]
            bounds.append(" <= ".join(filter(None, [parts[0], TEXT.name(names[variable]), parts[1]])))
        whole = [TEXT.name(names[variable]) for variable in sorted(shown.general_integers)]
        terms = [TEXT.name(names[number]) for number in shown.terms if number not in shown.constants]
        listed = (("bounds", bounds, 4), ("integers", whole, 8), ("terms", terms, 4))
        rows += [[label, abridged(items, most)] for label, items, most in listed if items]
        counts = [counted(len(shown.inequalities), "inequality"), counted(len(shown.equalities), "equality")]
        size = [counted(len(shown.names), "variable"), *counts, f"degree {self._statement.degree}"]
        return [*rows, ["size", ", ".join(size)]]


def _comparable(shown: WrittenProblem, shared: SharedTerms) -> tuple[Any, ...]:
    """What two equal problems have in common. Their terms may have been met in different orders."""
    place = shared.places(shown, {variable: variable for variable in range(len(shown.names))})
    moved = shown.with_binary_equalities().mapped(partial(Polynomial.renumbered, place=place))
    plain = moved.names, moved.sense, moved.objective, moved.inequalities, moved.equalities, moved.lower, moved.upper
    return *plain, moved.matrices, moved.general_integers, set(map(constraint_key, moved.formulas))


def minimize(objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, **options: Any) -> Result:
    """The global minimum: a bound, a point and a certificate. See `Problem` for the arguments."""
    return _read_and_solved(objective, constraints, bounds, "min", options)


def maximize(objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, **options: Any) -> Result:
    """The global maximum; see `minimize`."""
    return _read_and_solved(objective, constraints, bounds, "max", options)


def _read_and_solved(objective: Any, constraints: Any, bounds: Bounds | None, sense: str, options: Any) -> Result:
    """The result for a problem whose reading counts against the time limit too. Loading the reader does not."""
    from sossparse._formats.symbolic.problems import read_problem

    def translated() -> tuple[Translation, tuple[Any, ...]]:
        written, variables = read_problem(objective, constraints, bounds, sense)
        return Translation(written), variables

    return solved_in_time(translated, sense, options)


def solved_in_time(read: Callable[[], tuple[Translation, tuple[Any, ...]]], sense: str, options: Any) -> Result:
    """Reads a problem and solves it, both within the time limit. If reading outlasts that, nothing is known."""
    parsed = Options.parse(options)
    try:
        with Run(parsed.time_limit) as reading:
            translation, variables = read()
    except Stopped:
        unread = Translation(WrittenProblem((), Polynomial(), sense=sense))
        return Result(SearchState(unread.statement, parsed.tol, stop_reason=StopReason.TIME_LIMIT), Symbols(()))
    if parsed.time_limit is not None:
        parsed = replace(parsed, time_limit=max(0.0, reading.remaining))
    return Result(solve_written(translation, parsed), Symbols.of(translation, variables))


def read(path: PathLike) -> Problem:
    """A problem from a GAMS scalar file, an AMPL .nl file, a MATPOWER case or a POEMA JSON file."""
    return Problem._of(read_file(path))
