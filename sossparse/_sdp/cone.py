"""A product of positive semidefinite cones, with blocks of equal size stacked for batched arithmetic."""

from collections.abc import Sequence
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from sossparse._algebra.monomial_arrays import Array, spread, starts_of

_alive: "WeakValueDictionary[bytes, Cone]" = WeakValueDictionary()


class Cone:
    """A product of semidefinite cones.

    An element is one flat vector: each block in full, row by row, in order of rising size.
    """

    def __init__(self, sizes: Sequence[int] | Array) -> None:
        self.sizes = np.asarray(sizes, int)
        self.starts = starts_of(self.sizes**2)
        self.dimension = int((self.sizes**2).sum())
        self.degree = int(self.sizes.sum())
        self.scalars = int(np.count_nonzero(self.sizes == 1))
        sizes, first, counts = np.unique(self.sizes, return_index=True, return_counts=True)
        # (size, index of the first block, number of blocks)
        self.groups: list[tuple[int, int, int]] = list(zip(sizes.tolist(), first.tolist(), counts.tolist()))

    @classmethod
    def of(cls, sizes: Sequence[int] | Array) -> "Cone":
        """The cone with these block sizes, shared with others that use it.

        Its tables of places take as much memory as five elements.
        """
        key = np.asarray(sizes, int).tobytes()
        if (cone := _alive.get(key)) is None:
            cone = _alive[key] = cls(sizes)
        return cone

    def stacks(self, vector: Array) -> list[Array]:
        """Views of shape (blocks, size, size), one for each group."""
        return [
            vector[self.starts[first] : self.starts[first] + count * size * size].reshape(count, size, size)
            for size, first, count in self.groups
        ]

    def blocks(self, vector: Array) -> list[Array]:
        return [block for stack in self.stacks(vector) for block in stack]

    @staticmethod
    def join(stacks: Sequence[Array]) -> Array:
        return np.concatenate([stack.ravel() for stack in stacks]) if stacks else np.zeros(0)

    @cached_property
    def coordinates(self) -> tuple[Array, Array, Array]:
        """The block, the row and the column of each entry."""
        block, offset = spread(self.sizes**2)
        return block, *np.divmod(offset, self.sizes[block])

    @cached_property
    def diagonal(self) -> Array:
        block, row = spread(self.sizes)
        return self.starts[block] + row * (self.sizes[block] + 1)

    @cached_property
    def transposed(self) -> Array:
        """`vector[transposed]` transposes every block."""
        block, row, column = self.coordinates
        return self.starts[block] + column * self.sizes[block] + row

    @cached_property
    def lower(self) -> Array:
        """The entries on and below each diagonal."""
        _, row, column = self.coordinates
        return np.flatnonzero(row >= column)

    def embed(self, diagonal: Array | float) -> Array:
        vector = np.zeros(self.dimension)
        vector[self.diagonal] = diagonal
        return vector

    def symmetric(self, vector: Array) -> Array:
        return (vector + vector[self.transposed]) / 2

    def least_eigenvalue(self, vector: Array) -> float:
        return min((float(np.linalg.eigvalsh(stack).min()) for stack in self.stacks(vector)), default=np.inf)


def transpose(stack: Array) -> Array:
    """A contiguous transpose: NumPy multiplies those several times faster than views."""
    return np.ascontiguousarray(stack.transpose(0, 2, 1))


def gram(stack: Array) -> Array:
    """Each block times its transpose. Given one matrix and a view of it, NumPy does half of the arithmetic."""
    return np.asarray((stack[0] @ stack[0].T)[None] if len(stack) == 1 else stack @ transpose(stack))
