"""Importing this module registers `SolverFactory("sossparse")` with Pyomo.

Pyomo can call the command as it calls any AMPL solver, but then tells it nothing of `timelimit=` or `tee=`, and reads
no bound from it. This solver does.
"""

import math
import re
import sys
from typing import Any

from pyomo.core import SOSConstraint
from pyomo.opt import ProblemSense, SolverFactory, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL

from sossparse import __version__
from sossparse._support.errors import ModelError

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

    def _presolve(self, *models: Any, **arguments: Any) -> None:
        for model in models:
            _check_ordered_sets(model)
        super()._presolve(*models, **arguments)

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


def _check_ordered_sets(model: Any) -> None:
    """Raises if a variable is in two ordered sets.

    An .nl file gives each variable one set, and Pyomo would drop it from the others without a word.
    """
    sets = model.component_data_objects(SOSConstraint, active=True) if hasattr(model, "component_data_objects") else ()
    seen: set[int] = set()
    for variable in (variable for ordered_set in sets for variable in ordered_set.get_variables()):
        if id(variable) in seen:
            raise ModelError(f"{variable.name} is in two ordered sets; give one of them a copy that is equal to it")
        seen.add(id(variable))
