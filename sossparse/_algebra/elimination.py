"""Sparse Gauss-Jordan elimination, in floating point or exactly."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sossparse._algebra.numbers import bits
from sossparse._support.run import check_clock

Row = dict[int, Any]
# The column that holds a row's constant term. A row says: sum(value * unknown) + constant = 0.
CONSTANT = -1
# A pivot is at least this share of its row's largest entry, which limits growth and leaves a choice for sparsity.
_PIVOT_THRESHOLD = 0.1
# In bits. Arithmetic on longer fractions counts as several updates.
_SHORT_NUMBER = 500


@dataclass
class Echelon:
    """Linear equations in solved form.

    `solved[column]` gives that unknown in terms of the free ones and CONSTANT; `source[column]` is the row used.
    """

    solved: dict[int, Row] = field(default_factory=dict)
    source: dict[int, int] = field(default_factory=dict)
    deferred: list[int] = field(default_factory=list)
    inconsistent: list[int] = field(default_factory=list)


def eliminate(
    rows: Sequence[Row],
    *,
    weight: Callable[[int], float] | None = None,
    merit: Callable[[Any], float] = abs,
    noise: float = 0.0,
    longest: float = math.inf,
    work: float = math.inf,
) -> Echelon:
    """Solve each row for one unknown, shortest rows first.

    A pivot is large in `merit(value) * weight(column)` and, among such, in few rows. A sum below `noise` times its
    operand counts as zero. Rows are deferred where they would make a row longer than `longest`, or once `work`
    entries have been updated.
    """
    live = [dict(row) for row in rows]
    holders: dict[int, set[int]] = defaultdict(set)
    for number, row in enumerate(live):
        for column in row:
            holders[column].add(number)
    queue = [(len(row), number) for number, row in enumerate(live)]
    heapq.heapify(queue)
    result = Echelon()
    while queue:
        length, number = heapq.heappop(queue)
        row = live[number]
        if len(row) > length:
            heapq.heappush(queue, (len(row), number))
            continue
        sizes = {
            column: merit(value) * (weight(column) if weight else 1) for column, value in row.items() if column >= 0
        }
        if not sizes:
            if row:
                result.inconsistent.append(number)
            continue
        check_clock()
        least = _PIVOT_THRESHOLD * max(sizes.values())
        pivot = min((len(holders[column]), -size, -column) for column, size in sizes.items() if size >= least)
        column = -pivot[2]
        others = holders[column] - {number}
        growth = max((len(live[other]) for other in others), default=0) + len(row) - 2
        if len(row) > 2 and (growth > longest or work <= 0):
            result.deferred.append(number)
            for unknown in row:
                holders[unknown].discard(number)
            continue
        divisor = -row.pop(column)
        for unknown in row:
            row[unknown] /= divisor
        for other in others:
            _substitute(live[other], other, column, row, holders, noise)
        work -= (
            len(row) * len(others) * (1 if isinstance(divisor, float) else 1 + (bits(divisor) / _SHORT_NUMBER) ** 1.5)
        )
        del holders[column]
        result.solved[column], result.source[column] = row, number
    return result


def _substitute(target: Row, number: int, column: int, image: Row, holders: dict[int, set[int]], noise: float) -> None:
    """Replaces the unknown `column` in the row with this number by its `image`, and keeps `holders` up to date."""
    factor = target.pop(column)
    for unknown, value in image.items():
        change = factor * value
        if unknown not in target:
            target[unknown] = change
            holders[unknown].add(number)
            continue
        total = target[unknown] + change
        if not total or (noise and abs(total) <= noise * abs(change)):
            del target[unknown]
            holders[unknown].discard(number)
        else:
            target[unknown] = total
