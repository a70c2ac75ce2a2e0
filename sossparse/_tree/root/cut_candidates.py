"""What a separator offers: cuts that the root's solution violates, whose proofs are worked out only if they are
chosen."""

from collections.abc import Callable
from typing import NamedTuple

from sossparse._algebra.monomial_arrays import Array


class Candidate(NamedTuple):
    """A cut that may be added.

    A row with about these `values` on these `columns` is negative at the solution by `violation`.

    `add` gives it to the root with its finding, and returns its index among the fixed rows; or None if it fails.
    """

    columns: Array
    values: Array
    violation: float
    add: Callable[[], int | None]
