"""The root node of a search, and all that its actions work with."""

from contextlib import suppress

from sossparse._optimize.bounding import USEFUL_GAIN, Bounding
from sossparse._reductions.presolve import presolve
from sossparse._reductions.rewriting import Rewriting
from sossparse._reductions.system import System
from sossparse._relaxation.cuts import Cut
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.hierarchy import Hierarchy, Level
from sossparse._relaxation.instance import Instance
from sossparse._search.driver import Budget
from sossparse._support.errors import TooLargeError

# The cases of Ors up to which a problem without other discrete variables does not count as mixed-integer.
_FEW_CASES = 12


class RootNode:
    """The whole problem, presolved, with the relaxations that were tried on it. Actions strengthen or split it."""

    def __init__(self, system: System, bounding: Bounding, budget: Budget) -> None:
        """Starts with a hierarchy in which nothing has been tried."""
        self.bounding, self.budget = bounding, budget
        self.state = bounding.state
        self.primal = bounding.primal
        self.options = bounding.options
        self.run = bounding.run
        self.hierarchy = Hierarchy(system, self.options)
        # The highest order at which the bound has risen.
        self.fruitful_order = self.hierarchy.least
        # The last level that closed much of the gap, and the work on relaxations since the hierarchy started.
        self.best_level: Level | None = None
        self.spent = 0.0
        self.cuts: tuple[Cut, ...] = ()
        self.tree_has_no_bound = False
        self.is_mixed_integer = _is_mixed_integer(system)

    @property
    def prefers_tree(self) -> bool:
        """Whether branching promises more than the hierarchy.

        Terms are relaxed well only on small boxes, and no higher order improves an enclosure. But where variables lack
        ends, the hierarchy may find a bound that the tree cannot.
        """
        return self.system.statement.is_composed and self.options.branches and not self.tree_has_no_bound

    @property
    def system(self) -> System:
        return self.hierarchy.system

    def restart(self, system: System) -> None:
        """Starts the hierarchy again on a system with more facts.

        Its cheap relaxations are stronger than before, and so worth solving again.
        """
        if not self.options.equality_tolerance:
            presolve(system, True, self.run)
        self.hierarchy, self.spent = Hierarchy(system, self.options), 0.0
        self.bounding.without_sdp(system)

    def build(self, formulation: Formulation) -> Instance:
        with self.run.stage("building"):
            return Instance(formulation, self.bounding.scaling(formulation), self.run)

    def relax(self, formulation: Formulation) -> None:
        """Builds a relaxation, and solves it if the budget allows.

        Under term sparsity the work is known only after building.
        """
        with suppress(TooLargeError):
            instance = self.build(formulation)
            if self.budget.affords(instance.work):
                self.solve(instance)

    def solve(self, instance: Instance) -> None:
        state, order = self.state, max(instance.formulation.cover.orders)
        before = state.bound
        self.bounding.attempt(instance, needs_accuracy=False)
        if state.bound > before + state.slack:
            self.fruitful_order = max(self.fruitful_order, order)

    def gained_since(self, bound: float) -> bool:
        state = self.state
        has_gap = state.minimizers and bound > -float("inf")
        return state.bound > bound + (USEFUL_GAIN * (state.value - bound) if has_gap else state.slack)


def _is_mixed_integer(system: System) -> bool:
    """Whether there are discrete variables, in a problem that is not mainly a quadratic in two-valued ones.

    On those, as on Max-Cut, a linear relaxation is weak and an SDP strong.
    """
    # The few cases of an absolute value or an Or do not make a problem one of whole numbers.
    own_cases = system.statement.cases if len(system.statement.cases) <= _FEW_CASES else ()
    # A variable with x^2 = 1 and x >= 0, such as the voltage of a reference bus, has only one value left.
    lows = Rewriting.find(system).two_valued
    two_valued = {v for v, low in lows.items() if system.interval(v)[0] <= low and system.interval(v)[1] >= 1}
    two_valued.difference_update(own_cases)
    if not two_valued:
        return bool(system.statement.integers.intersection(system.variables).difference(own_cases))
    monomials = {monomial for polynomial in (system.objective, *system.constraints()) for monomial in polynomial}
    products = sum(len(monomial) == len(set(monomial)) == 2 and two_valued >= set(monomial) for monomial in monomials)
    return 2 * products < len(two_valued)
