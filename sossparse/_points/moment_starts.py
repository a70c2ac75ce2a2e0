"""Starting points from a moment solution: its mean, and samples with its second moments."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sossparse._algebra.monomial_arrays import PAD, Array, degrees, multiply, stack
from sossparse._algebra.numbers import to_float
from sossparse._relaxation.instance import Instance
from sossparse._sdp.solve import Answer


class Moments:
    """The solution of a moment relaxation, read as a distribution of points.

    All points are in the instance's scaling.
    """

    def __init__(self, instance: Instance, answer: Answer) -> None:
        assert answer.moments is not None
        self.instance, self.y, self.has_greatest_rank = instance, answer.moments, answer.has_greatest_rank
        variables = np.arange(len(instance.scaling.scale), dtype=np.int32)[:, None]
        self.mean = np.nan_to_num(self.of(variables))
        self.variance = np.maximum(np.nan_to_num(self.of(variables.repeat(2, 1))) - self.mean**2, 0)

    @classmethod
    def of_answer(cls, instance: Instance, answer: Answer) -> "Moments | None":
        return None if answer.moments is None else cls(instance, answer)

    def of(self, rows: Array) -> Array:
        return self.instance.layout.moments(self.y, rows)

    def matrices(self, bases: list[Array]) -> list[Array]:
        """The moment matrix on each basis."""
        if not bases:
            return []
        left = stack([basis.repeat(len(basis), 0) for basis in bases])
        right = stack([np.tile(basis, (len(basis), 1)) for basis in bases])
        parts = np.split(self.of(multiply(left, right)), np.cumsum([len(basis) ** 2 for basis in bases])[:-1])
        return [part.reshape(len(basis), -1) for part, basis in zip(parts, bases)]

    def quadratic_blocks(self) -> list[tuple[Array, Array]]:
        """Each clique's variables, and the moment matrix of 1 and these."""
        cliques = [np.array(clique, np.int32) for clique in self.instance.formulation.cover.cliques]
        return list(zip(cliques, self.matrices([np.append(np.int32(PAD), clique)[:, None] for clique in cliques])))

    @cached_property
    def _groups(self) -> list[tuple[Array, Array]]:
        """Sets of variables with their covariances, each overlapping an earlier one where it can."""
        blocks = [block.basis for block in self.instance.layout.ansatz.blocks if not block.times]
        sets = sorted(
            {tuple(basis[degrees(basis) == 1, -1].tolist()) for basis in blocks} - {()}, key=len, reverse=True
        )
        if self.instance.formulation.is_homogeneous:
            sets = list(self.instance.formulation.cover.cliques)
        holders = defaultdict(list)
        for number, variables in enumerate(sets):
            for variable in variables:
                holders[variable].append(number)
        order: dict[int, Array] = {}
        for root in range(len(sets)):
            queue = deque([root])
            while queue:
                if (number := queue.popleft()) not in order:
                    order[number] = np.array(sets[number], np.int32)
                    queue.extend(other for variable in sets[number] for other in holders.pop(variable, ()))
        matrices = self.matrices([variables[:, None] for variables in order.values()])
        return [
            (v, np.nan_to_num(second - np.outer(self.mean[v], self.mean[v])))
            for v, second in zip(order.values(), matrices)
        ]

    def user_mean(self) -> list[float]:
        """The mean in the user's variables, those that were eliminated included."""
        return list(map(to_float, self.instance.system.restore(self.instance.scaling.to_user(self.mean))))

    def along_leading_axis(self) -> Array:
        """The point one standard deviation from the mean, along the leading eigenvector of each clique's covariance."""
        return np.asarray(self._drawn(lambda size: np.eye(size)[:, -1:], 1)[0])

    def samples(self, count: int, generator: np.random.Generator) -> Array:
        """Drawn set by set, given the variables already drawn, one standard deviation along each principal axis.

        That lands on an atom when there are two of equal weight, as under a change of sign.
        """
        return self._drawn(lambda size: generator.choice([-1.0, 1.0], (size, count)), count)

    def _drawn(self, steps: Callable[[int], Array], count: int) -> Array:
        """Points from the normal distribution with these moments, drawn clique by clique.

        `steps` gives the standard deviations to go along so many axes, the leading one last, for each point.
        """
        deviations = np.zeros((len(self.mean), count))
        drawn = np.zeros(len(self.mean), bool)
        for variables, covariance in self._groups:
            old, new = drawn[variables], ~drawn[variables]
            if not new.any():
                continue
            gain = covariance[new][:, old] @ np.linalg.pinv(covariance[old][:, old], rtol=1e-6, hermitian=True)
            values, vectors = np.linalg.eigh(covariance[new][:, new] - gain @ covariance[old][:, new])
            noise = np.sqrt(np.maximum(values, 0))[:, None] * steps(len(values))
            deviations[variables[new]] = gain @ deviations[variables[old]] + vectors @ noise
            drawn[variables] = True
        return np.asarray(self.mean + deviations.T)
