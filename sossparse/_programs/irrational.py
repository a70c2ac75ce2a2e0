"""A program with irrational coefficients, as a rational one in which those constants are further variables.

Without an interior, a residual can only be cancelled exactly, and rounded coefficients do not allow that. So each
constant c becomes a variable, held by an interval and, if it is a root, by its equation; and each unknown becomes
u_0 + sum(u_c c) with rational u. A solution of that program is one of the true program, once the constants are put in.
"""

from collections.abc import Sequence
from itertools import product

from sossparse._algebra.numbers import ONE, ZERO, Rational, from_float, power_of_two, rational, round_to, to_float
from sossparse._algebra.polynomial import Polynomial
from sossparse._problem.constants import Constant, without_powers_of_roots
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN, Affine, Condition, Program, WithConstants
from sossparse._reductions.outward_rounding import with_constants_held

# Each constant adds a variable to every condition, and as many unknowns as there were.
MOST_CONSTANTS = 3
# The share of its size by which a constant may vary. A much shorter interval would be lost on the solver.
_WIDTH = rational(1, 64)


class LiftedProgram:
    """A program with irrational constants, restated with rational unknowns.

    `program` has the solutions that lie within `reach` of `near`, unknown by unknown.

    Without `equations`, a root is only a number in its interval, as any other constant is. The program is then harder
    to satisfy but easier to prove: a rational Gram matrix that is singular at a root is so at its conjugates too.
    """

    def __init__(self, original: Program, near: Sequence[Rational], reach: Sequence[Rational], equations: bool) -> None:
        """Replaces each unknown by a rational combination of 1 and the constants, with unknown coefficients."""
        self._count = original.count
        self._constants = constants_of(original)
        self._equations = equations
        # An unknown that the objective holds stays rational, so that the objective stays a number.
        varying = [k for k in range(original.count) if not original.gains[k]]
        self._factors = [*product(range(original.count), [None]), *product(varying, range(len(self._constants)))]
        nearness = []
        for k, side in product(range(original.count), (ONE, -ONE)):
            parts = {u: side * self._short_value(c) for u, (own, c) in enumerate(self._factors) if own == k}
            parts[KNOWN] = reach[k] - side * near[k]
            nearness.append(
                Condition({u: Polynomial.constant(a) for u, a in parts.items()}, Statement((), Polynomial()))
            )
        self.program = Program(
            (*map(self._lifted, original.conditions), *nearness), original.objective, len(self._factors)
        )

    def _short_value(self, constant: int | None) -> Rational:
        return ONE if constant is None else from_float(to_float(self._constants[constant].middle))

    def _held(self, constant: Constant) -> Constant:
        if constant.degree and self._equations:
            return constant
        radius = _WIDTH * power_of_two(abs(constant.middle) or ONE)
        centre = round_to(constant.middle, radius / 2)
        return Constant(centre - radius, centre + radius)

    def _lifted(self, condition: Condition) -> Condition:
        """The condition in the new unknowns, with each constant as a further variable that the domain pins."""
        parts, domain, own = condition.exact or WithConstants(condition.parts, condition.domain, {})
        first = len(condition.domain.names)
        place = {v: v for v in range(first)} | {
            v: first + self._constants.index(constant) for v, constant in own.items()
        }
        constants = dict(enumerate(map(self._held, self._constants), first))
        domain = domain.renumbered(place, (*condition.domain.names, *(f"constant {v}" for v in constants)))
        lifted: Affine = {KNOWN: parts[KNOWN].renumbered(place)} if KNOWN in parts else {}
        for unknown, (original, constant) in enumerate(self._factors):
            if original in parts:
                factor = Polynomial.monomial(() if constant is None else (first + constant,))
                lifted[unknown] = parts[original].renumbered(place) * factor
        lifted = {unknown: without_powers_of_roots(part, constants) for unknown, part in lifted.items()}
        domain = with_constants_held(domain, constants, slack=ZERO)
        return Condition(lifted, domain, condition.kind, linear=condition.linear)

    def values_of(self, solution: Sequence[Rational]) -> list[Rational]:
        """The true program's unknowns, to all known digits."""
        values = [ZERO] * self._count
        for (unknown, constant), value in zip(self._factors, solution):
            values[unknown] += value if constant is None else value * self._constants[constant].middle
        return values


def constants_of(program: Program) -> list[Constant]:
    exact = (condition.exact for condition in program.conditions if condition.exact)
    return list(dict.fromkeys(constant for form in exact for constant in form.constants.values()))
