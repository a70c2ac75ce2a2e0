"""Importing this module registers `SolverFactory("sossparse")` with Pyomo.

Pyomo can call the command as it calls any AMPL solver, but then tells it nothing of `timelimit=` or `tee=`, and reads
no bound from it. This solver does.
"""

import math
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, ConstraintList, SOSConstraint, Suffix, VarList, inequality, value
from pyomo.core.base.block import BlockData
from pyomo.mpec import Complementarity, ComplementarityList, complements
from pyomo.opt import ProblemSense, SolverFactory, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL

from sossparse import __version__

__all__: list[str] = []

# The first line of the message in the .sol file, which Pyomo ends with a semicolon.
_FIGURES = re.compile(
    r"sossparse \S+ \w+(?:, objective (?P<value>[^,;]+))?, (?P<side>lower|upper) bound (?P<bound>[^,;]+)"
)


@SolverFactory.register("sossparse", doc="Global optimization with exact certificates")
class _Solver(ASL):
    """Pyomo's interface to AMPL solvers, extended by the time limit, the progress lines and the bound."""

    _timelimit: float | None

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**(arguments | {"type": "sossparse"}))
        self._metasolver = False
        self.options.solver = "sossparse"

    def _default_executable(self) -> str:
        """The Python that has imported this module, so that the command need not be on the PATH."""
        return sys.executable

    def _get_version(self) -> tuple[int, ...]:
        return (*map(int, __version__.split(".")[:3]), 0)

    def solve(self, *models: Any, **arguments: Any) -> Any:
        with ExitStack() as stack:
            for model in models:
                if isinstance(model, BlockData):
                    stack.enter_context(_in_new_variables(model))
            return super().solve(*models, **arguments)

    def create_command_line(self, executable: str, problem_files: list[str]) -> Any:
        """Pyomo's command, with `tee` and `timelimit` passed on as our own options."""
        command = super().create_command_line(executable, problem_files)
        if executable == sys.executable:
            place = command.cmd.index(executable) + 1
            command.cmd[place:place] = ["-m", "sossparse"]
        # The options are on the command too. Those that come later there win, so the user's own follow these.
        command.env.pop("sossparse_options", None)
        place = command.cmd.index("-AMPL") + 1
        if self._tee:
            command.cmd.insert(place, "outlev=1")
        if self._timelimit:
            command.cmd.append(f"time_limit={self._timelimit}")
            # Otherwise Pyomo would kill the process a second after the limit, which loading the package can use up.
            self._timelimit = None
        return command

    def _postsolve(self) -> Any:
        """Pyomo's results, with both bounds and the time limit read from the message in the .sol file."""
        results = super()._postsolve()
        message = str(results.solver.message).replace("\\x3a", ":")
        results.solver.name, results.solver.message = "sossparse", message
        if results.solver.termination_condition == TerminationCondition.maxIterations and "time limit" in message:
            results.solver.termination_condition = TerminationCondition.maxTimeLimit
        if figures := _FIGURES.match(message):
            problem, bound = results.problem, float(figures["bound"])
            if figures["side"] == "lower":
                problem.sense, problem.lower_bound = ProblemSense.minimize, bound
                problem.upper_bound = float(figures["value"] or math.inf)
            else:
                problem.sense, problem.upper_bound = ProblemSense.maximize, bound
                problem.lower_bound = float(figures["value"] or -math.inf)
        return results


@contextmanager
def _in_new_variables(model: Any) -> Iterator[None]:
    """A context in which each ordered set and complementarity of the model is stated in new variables of its own.

    Pyomo's writer would change their meaning otherwise. It leaves out of a set each member that is fixed, is in no
    constraint or is in another set. And it mixes the limits of a complementarity with the bounds of its variable.
    """
    sets = list(model.component_data_objects(SOSConstraint, active=True))
    pairs = list(model.component_data_objects(Complementarity, active=True))
    if not sets and not pairs:
        yield
        return
    model.add_component(unique_component_name(model, "sossparse"), block := Block())
    block.copies, block.ties, block.pairs = VarList(), ConstraintList(), ComplementarityList()

    def copy_of(expression: Any) -> Any:
        block.ties.add((copy := block.copies.add()) == expression)
        return copy

    def restated(ends: tuple[Any, ...]) -> Any:
        """One side of a complementarity, from Pyomo's form of it: (left, right) or (lower, body, upper)."""
        if len(ends) == 2:
            return copy_of(ends[1] - ends[0]) == 0
        low, high = (None if end is None else value(end) for end in ends[::2])
        return copy_of(ends[1]) if low is None and high is None else inequality(low, copy_of(ends[1]), high)

    def add_pair(first: tuple[Any, ...], second: tuple[Any, ...]) -> None:
        """Adds a complementarity. The writer would drop one limit of a range, so that becomes two with one each."""
        for ranged, free in ((first, second), (second, first)):
            if _limits(ranged) == 2 and _limits(free) == 0:
                # The free side is its positive part less its negative part, and each belongs to one limit.
                negative = block.copies.add()
                add_pair((ranged[0], ranged[1], None), (0, free[1] + negative, None))
                return add_pair((None, ranged[1], ranged[2]), (0, negative, None))
        block.pairs.add(complements(restated(first), restated(second)))

    try:
        for number, ordered_set in enumerate(sets):
            members, weights = [list(column) for column in zip(*ordered_set.get_items())] or ([], [])
            rule = partial(_set_of, list(map(copy_of, members)), weights)
            block.add_component(f"set{number}", SOSConstraint(rule=rule, sos=ordered_set.level))
        for pair in pairs:
            add_pair(*map(pair._canonical_expression, pair._args))
        for original in (*sets, *pairs):
            original.deactivate()
        yield
    finally:
        for original in (*sets, *pairs):
            original.activate()
        for suffix in model.component_objects(Suffix):
            for part in block.component_data_objects(descend_into=(Block, Complementarity)):
                suffix.pop(part, None)
        model.del_component(block)


def _limits(side: tuple[Any, ...]) -> int | None:
    """The number of finite limits of one side of a complementarity, or None if it is an equation."""
    return len([end for end in side[::2] if end is not None]) if len(side) == 3 else None


def _set_of(members: list[Any], weights: list[Any], block: Any) -> tuple[list[Any], list[Any]]:
    """The rule that gives Pyomo an ordered set."""
    return members, weights
