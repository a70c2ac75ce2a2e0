"""The order in which reductions run."""

from sossparse._algebra.numbers import is_finite
from sossparse._reductions.functions import bound_functions, enclose_functions, link_logarithms
from sossparse._reductions.integers import state_two_values
from sossparse._reductions.linear_bounds import tighten_linear
from sossparse._reductions.loosening import widen_double_roots
from sossparse._reductions.propagation import propagate
from sossparse._reductions.quotients import bound_quotients
from sossparse._reductions.substitution import eliminate_variables
from sossparse._reductions.system import System
from sossparse._support.run import Run

# Bounds can creep towards a limit for ever; nearly all of the gain is in the first rounds.
_ROUNDS = 4
# Each round takes bounds through one more level of nested functions.
_ROUNDS_FOR_FUNCTIONS = 8


def presolve(system: System, thorough: bool, run: Run) -> System:
    """Tightens the bounds and eliminates variables, in place and with a derivation for each new fact.

    Unless `thorough`, only fixed variables go, and implied bounds are noted but not imposed.
    """
    system.drop_enclosures()
    eliminate_variables(system, fixed_only=not thorough)
    for _ in range(_ROUNDS):
        propagate(system, impose=thorough)
        for _ in range(_ROUNDS if thorough else 0):
            if not bound_quotients(system):
                break
            propagate(system, impose=True)
        for _ in range(_ROUNDS_FOR_FUNCTIONS):
            if not bound_functions(system):
                break
            propagate(system, impose=thorough)
            if bound_quotients(system):
                propagate(system, impose=thorough)
        if thorough and system.contradiction is None and tighten_linear(system, run):
            propagate(system, impose=True)
        if not eliminate_variables(system, fixed_only=not thorough):
            break
    widen_double_roots(system)
    state_two_values(system)
    if thorough:
        _drop_slack_constraints(system)
    if system.statement.functions:
        link_logarithms(system)
        enclose_functions(system, 2)
    return system


def _drop_slack_constraints(system: System) -> None:
    """A linear inequality that the imposed bounds imply adds nothing, not even through its products."""
    imposed_only = system.copy()
    imposed_only.box = system.imposed

    def is_implied(fact: int) -> bool:
        polynomial = system.ledger.facts[fact]
        if polynomial.degree > 1:
            return False
        maxima = [imposed_only.term_maximum(monomial, -value) for monomial, value in polynomial.items()]
        return all(map(is_finite, maxima)) and sum(maxima) <= 0

    system.inequalities = [fact for fact in system.inequalities if not is_implied(fact)]
