"""`Problem`, and the calls that make one."""

from collections.abc import Mapping
from typing import Any

from sossparse._api.results import Relaxation, Result
from sossparse._api.symbols import Symbols
from sossparse._formats.detect import read_statement
from sossparse._formats.gams.writer import gams_lines
from sossparse._problem.notation import TEXT
from sossparse._problem.statement import Statement
from sossparse._search.goals.optimize import build, solve_statement
from sossparse._support.display import Rows, Summarized, abridged, counted
from sossparse._support.files import PathLike, writing
from sossparse._support.options import Options
from sossparse._support.run import Run

Bounds = Mapping[Any, tuple[Any, Any]]
# So that a summary fits on a screen.
_SHOWN_CONSTRAINTS = 6


class Problem(Summarized):
    """A polynomial optimization problem. Immutable.

    Constraints are `>=`, `<=`, `Eq`, `And`, `Or`, `psd`, or a bare expression, which means `>= 0`. Under a strict
    inequality the optimum is an infimum. `bounds` maps variables to `(lower, upper)`, with None for no bound. A
    symbol's sign assumptions become bounds. Two problems are equal if their variables' names and expanded polynomials
    are. A point where a quotient or a root is undefined is not feasible.
    """

    __slots__ = ("_statement", "_symbols")
    _statement: Statement
    _symbols: Symbols

    def __init__(
        self, objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, sense: str = "min"
    ) -> None:
        from sossparse._formats.symbolic.problems import read_problem

        statement, variables = read_problem(objective, constraints, bounds, sense)
        self._statement, self._symbols = statement, Symbols.of(statement, variables)

    @classmethod
    def _of(cls, statement: Statement) -> "Problem":
        problem = cls.__new__(cls)
        problem._statement, problem._symbols = statement, Symbols.of(statement)
        return problem

    @property
    def variables(self) -> tuple[Any, ...]:
        """In natural order of their names (x2 before x10), or in the order of the file."""
        return self._symbols.variables

    @property
    def sense(self) -> str:
        return self._statement.sense

    @property
    def objective(self) -> Any:
        """Expanded, with rational coefficients."""
        return self._symbols.expression(self._statement.objective)

    @property
    def inequalities(self) -> tuple[Any, ...]:
        """Expressions that must be nonnegative, the bounds among them."""
        return tuple(map(self._symbols.expression, self._statement.as_stated.facts))

    @property
    def equalities(self) -> tuple[Any, ...]:
        """Expressions that must be zero."""
        return tuple(map(self._symbols.expression, self._statement.as_stated.equalities))

    def solve(self, **options: Any) -> Result:
        """docs/options.md lists the options."""
        return Result(solve_statement(self._statement, Options.parse(options)), self._symbols)

    def relax(self, order: Any = None, sparsity: str = "correlative", **options: Any) -> Relaxation:
        """One relaxation, built but not solved. `order` is an integer, one for each clique, or None for the least."""
        parsed = Options.parse({"order": order, "sparsity": sparsity, **options})
        return Relaxation(*build(self._statement, parsed, Run()), self._symbols)

    def write_gams(self, path: PathLike) -> None:
        """A GAMS scalar file that `read` takes back. Names that GAMS does not allow are changed: x[0] to x_0."""
        with writing(path) as stream:
            stream.writelines(line + "\n" for line in gams_lines(self._statement))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return False
        mine, theirs = (problem._statement.in_canonical_form() for problem in (self, other))
        return mine == theirs and (mine.general_integers, mine.defined) == (theirs.general_integers, theirs.defined)

    def __hash__(self) -> int:
        return hash((self._statement.own_names, frozenset(self._statement.objective.values())))

    def _summary(self) -> Rows:
        statement, names = self._statement.as_stated, self._statement.names
        rows = [[f"{self.sense}imize", TEXT.polynomial(statement.objective, names, 6)]]
        constraints = [(g, ">=") for g in statement.inequalities] + [(h, "=") for h in statement.equalities]
        lines = [f"{TEXT.polynomial(p, names, 8)} {relation} 0" for p, relation in constraints[:_SHOWN_CONSTRAINTS]]
        lines += [f"... ({len(constraints) - len(lines):,} more)"] * (len(constraints) > len(lines))
        lines += [f"a semidefinite matrix of order {len(matrix)}" for matrix in statement.matrices[:_SHOWN_CONSTRAINTS]]
        rows += [["" if number else "subject to", line] for number, line in enumerate(lines)]
        bounds = []
        for variable in sorted({*statement.lower, *statement.upper}):
            low, high = (ends.get(variable) for ends in (statement.lower, statement.upper))
            parts = [None if end is None else TEXT.number(end) for end in (low, high)]
            bounds.append(" <= ".join(filter(None, [parts[0], TEXT.name(names[variable]), parts[1]])))
        rows += [["bounds", abridged(bounds, 4)]] * bool(bounds)
        whole = [TEXT.name(names[variable]) for variable in sorted(statement.general_integers)]
        rows += [["integers", abridged(whole, 8)]] * bool(whole)
        rows += [["terms", abridged([TEXT.name(names[v]) for v in statement.defined], 4)]] * bool(statement.defined)
        counts = [counted(len(statement.inequalities), "inequality"), counted(len(statement.equalities), "equality")]
        return [
            *rows,
            [
                "size",
                ", ".join([counted(len(statement.own_names), "variable"), *counts, f"degree {self._statement.degree}"]),
            ],
        ]


def minimize(objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, **options: Any) -> Result:
    """The global minimum: a bound, a point and a certificate. See `Problem` for the arguments."""
    return Problem(objective, constraints, bounds=bounds).solve(**options)


def maximize(objective: Any, constraints: Any = (), *, bounds: Bounds | None = None, **options: Any) -> Result:
    """The global maximum; see `minimize`."""
    return Problem(objective, constraints, bounds=bounds, sense="max").solve(**options)


def read(path: PathLike) -> Problem:
    """A problem from a GAMS scalar file, an AMPL .nl file, a MATPOWER case or a POEMA JSON file."""
    return Problem._of(read_statement(path))
