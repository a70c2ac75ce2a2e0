"""An interval that holds a function's argument on a cell. It is guessed from the samples, and then proved."""

from contextlib import suppress
from typing import NamedTuple

from flint import fmpq

from sossparse._algebra.flint_polynomials import Number, Poly, from_flint
from sossparse._algebra.intervals import Interval
from sossparse._algebra.numbers import is_finite, rational
from sossparse._problem.terms.elementary import Elementary
from sossparse._provers.elimination.cells import Cell
from sossparse._provers.elimination.failures import NeedsSplit, Stuck
from sossparse._provers.elimination.lemmas import Goal, Lemma, variables_of
from sossparse._provers.elimination.rules.rule import Prover
from sossparse._provers.elimination.samples import shortened

# A value this many times the typical one is taken for a sign that there is no bound.
_UNBOUNDED = 10**6
# A guess at the range of an argument that is not linear is widened by these shares in turn.
_WIDENINGS = (fmpq(1, 64), fmpq(1, 2))


class ArgumentRange(NamedTuple):
    """An interval that holds a function's argument on a cell.

    It lies within the function's domain. The `lemmas` give those of its ends that the domain does not.
    """

    interval: Interval
    lemmas: list[Lemma]


def argument_range(function: Elementary, meaning: Poly, cell: Cell, prover: Prover) -> ArgumentRange:
    """Guesses the range of a function's argument on the cell from samples, and proves it.

    `meaning` is the polynomial that the argument stands for.
    """
    values = sorted(value for sample in prover.samples(cell) if (value := sample[function.argument]) is not None)
    if not values:
        raise NeedsSplit
    typical = 1 + abs(values[len(values) // 2])
    is_linear = meaning.total_degree() <= 1 and variables_of(meaning) <= set(cell.space.free)
    is_bounded = all(map(cell.is_finite, cell.vertices))
    near = [value for value in values if abs(value) <= _UNBOUNDED * typical or (is_linear and is_bounded)]
    width, ends, lemmas = near[-1] - near[0], [], []
    for side, extreme, limit in zip((1, -1), (values[0], values[-1]), function.ends):
        end = rational(limit) if abs(limit) < float("inf") else limit
        for guess in _guesses(side * extreme, width, side * end, is_linear) if extreme in near else ():
            with suppress(Stuck):
                lemmas.append(prover.prove(Goal(side * prover.builder.variables[function.argument] - guess), cell))
                end = side * from_flint(guess)
                break
        ends.append(end)
    if ends[0] > ends[1]:
        raise NeedsSplit
    return ArgumentRange((ends[0], ends[1]), lemmas)


def _guesses(least: Number, width: Number, limit: Number, is_linear: bool) -> list[Number]:
    """Lower bounds to try, where the samples are at least `least` and the domain begins at `limit`."""
    length = max(width, abs(least) / 2**60)
    guesses = [least] if is_linear and least.denominator.bit_length() < 40 else []
    margins = [length / 2**12] if is_linear else [share * length for share in _WIDENINGS]
    # On a very wide range, an end matters on its own scale.
    margins = [abs(least) / 2**9, *margins] if fmpq(1, 2**20) < abs(least) < length / 4 else margins
    for margin in margins:
        step = fmpq(2) ** (margin.numerator.bit_length() - margin.denominator.bit_length())
        guess = ((least / step).floor() - 1) * step if length else least
        if is_finite(limit) and from_flint(guess) <= limit:
            # Halfway to the end of the domain, where the function or its slope has no bound.
            guess = int(limit) + shortened((least - int(limit)) / 2, 8)
        guesses.append(guess)
    return [guess for guess in guesses if from_flint(guess) > limit]
