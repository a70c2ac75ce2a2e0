"""A short proof: one identity in the user's own constraints, with few terms and short decimals.

No bound is derived and no variable is eliminated, since that would take lemmas. A relaxation in which the identity
exists is cut down to few rows. The identity is then sought deep inside the cone, and rounded as coarsely as possible.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

from sossparse._algebra.numbers import ONE, ZERO, Rational, power_of_ten, rational, round_to
from sossparse._problem.statement import Statement
from sossparse._proof.document.reading import Proof
from sossparse._proof.document.records import Document
from sossparse._proof.document.writing import certificate_document
from sossparse._proof.exact.face_search import derive_on_faces, is_small
from sossparse._proof.exact.sparse_supports import sparse_supports
from sossparse._reductions.ledger import ABSURD, Derivation
from sossparse._reductions.propagation import propagate
from sossparse._reductions.scaling import Scaling, held_still, scaling_for
from sossparse._reductions.system import System
from sossparse._relaxation.explicit import cliques_for
from sossparse._relaxation.formulation import Formulation, Slot
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.size import predicted_work, size_of
from sossparse._sparsity.correlative import Cover
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.resources import FAILED_STEP
from sossparse._support.run import Run, Stopped

# Orders above the least that are tried where there are constraints.
_ORDER_STEPS = 3
# The work of the search for a face, on each support.
_FACE_WORK = 0.3
# The digits of any number in the proof of an optimum that is itself simple.
SIMPLE_DIGITS = 6
# A certificate, and its derivation in the facts of a system.
Found = tuple[Document, System, Derivation]


class Effort(NamedTuple):
    """How far a search goes: the `work` for trying relaxations, their most `entries`, and the `solves` to thin one."""

    work: float
    entries: int
    solves: int


# For a short proof that was asked for; and for one that is merely preferred, whose search must hardly be noticed.
THOROUGH, QUICK = Effort(15.0, 6_000, 7), Effort(0.25, 200, 3)


class NoIdentity(CertificationError):
    """No single identity was found. The message says why."""


def is_simple(document: Document) -> bool:
    """Whether a proof is one identity with short numbers."""
    identity = Proof(document).identity
    return identity is not None and identity.digits <= SIMPLE_DIGITS


def length_of(document: Document) -> int:
    """About the characters that a reader must go through: of the matrices of one identity, or else of all steps."""
    if (identity := Proof(document).identity) is None:
        return len(str(document["steps"]))
    return sum(len(str(entry)) for block in identity.blocks for row in block.gram for entry in row if entry)


@dataclass(frozen=True, eq=False)
class _WithProducts(Formulation):
    """A formulation that keeps the two ends of each interval beside their product. Either may be the shorter."""

    @cached_property
    def slots(self) -> list[Slot]:
        plain = Formulation(self.system, self.cover, self.options).slots
        return plain + [slot for slot in super().slots if len(slot.times) > 1]


@dataclass
class ShortProof:
    """The search for one identity about a statement.

    `point` is a minimizer if one is known. It only helps to choose the units.
    """

    statement: Statement
    run: Run
    effort: Effort
    point: Sequence[float] = ()

    def of_bound(self, level: Rational | None, optimum: Rational | None = None) -> Document:
        """The certificate that the objective to minimize is at least `level`, or that no point is feasible.

        If the first relaxation that shows this also gives the `optimum` a simple proof, that is returned instead.
        Raises `NoIdentity`.
        """
        return self.found(level, optimum)[0]

    def found(self, level: Rational | None, optimum: Rational | None = None) -> Found:
        """The certificate of `of_bound`, with the system whose facts its derivation cites."""
        if self.statement.functions or self.statement.matrices:
            kind = "an elementary function" if self.statement.functions else "a matrix inequality"
            raise NoIdentity(f"what holds of {kind} takes steps of its own")
        try:
            return self._searched(level, optimum)
        except Stopped:
            if self.run.interrupted:
                raise
            raise NoIdentity("the time limit ended the search for it") from None

    def _searched(self, level: Rational | None, optimum: Rational | None) -> Found:
        system, end = System(self.statement), self.run.work + self.effort.work
        failure = "none exists in the relaxations that were small enough to try"
        for formulation, scaling in product(self._formulations(system), self._scalings(system)):
            if self.run.work + predicted_work(formulation) > end:
                break
            with suppress(*FAILED_STEP):
                if not (supports := self._supports(formulation, scaling, level)):
                    continue
                failure = "the identities that were found are singular, and could not be made exact"
                if optimum is not None and optimum != level:
                    proved = self._proved(self._supports(formulation, scaling, optimum), optimum)
                    if proved and is_simple(proved[0]):
                        return proved
                if proved := self._proved(supports, level):
                    return proved
        raise NoIdentity(failure)

    def _formulations(self, system: System) -> Iterator[Formulation]:
        """At each order, the sparse relaxation and then the dense one; each without products and then with them."""
        options, seen = Options(), list[list[Slot]]()
        steps = _ORDER_STEPS if system.constraints() or system.box else 0
        for order in range(system.least_order, system.least_order + steps + 1):
            for sparsity in ("correlative", "dense"):
                cover = Cover.uniform(cliques_for(system, sparsity), order)
                plain = Formulation(system, cover, options, may_split=False)
                for formulation in (plain, _WithProducts(system, cover, options, "all", may_split=False)):
                    if self._fits(formulation) and formulation.slots not in seen:
                        seen.append(formulation.slots)
                        yield formulation

    def _fits(self, formulation: Formulation) -> bool:
        if formulation.pair_count() > self.effort.entries or max(formulation.moment_counts) > self.effort.entries:
            return False
        blocks = size_of(formulation).blocks
        return sum(count * size * (size + 1) // 2 for (size, _), count in blocks.items()) <= self.effort.entries

    def _scalings(self, system: System) -> list[Scaling]:
        """Powers of ten as units, which leave decimals short. If a box lies far from 0, it is shifted there too."""
        propagate(boxed := system.copy(), impose=False)
        plain, centred = scaling_for(boxed, "unshifted"), scaling_for(boxed, "centred")
        sizes = list(map(abs, plain.scale))
        for variable, x in enumerate(self.point):
            # Where the box is far too wide or missing, the point says more.
            if not sizes[variable] / 100 <= max(abs(x), 1) <= max(1, 10 * sizes[variable]):
                sizes[variable] = rational(max(abs(x), 1))
        two_valued = held_still(system)[0]
        units = tuple(ONE if v in two_valued else power_of_ten(3 * size) for v, size in enumerate(sizes))
        scalings = [Scaling((ZERO,) * len(units), units)]
        if any(abs(centre) > 2 * abs(scale) for centre, scale in zip(centred.centre, centred.scale)):
            units = tuple(power_of_ten(3 * abs(scale)) for scale in centred.scale)
            scalings.append(Scaling(tuple(map(round_to, centred.centre, units)), units))
        return scalings

    def _supports(self, formulation: Formulation, scaling: Scaling, level: Rational | None) -> list[Instance]:
        goal = ABSURD if level is None else formulation.system.objective.plus(-level)
        instance = Instance(replace(formulation, other_goal=level is None), scaling, self.run, goal, fixed=True)
        return sparse_supports(instance, self.effort.solves, self.run) if is_small(instance.layout) else []

    def _proved(self, supports: list[Instance], level: Rational | None) -> Found | None:
        """The certificate on the least support that gives one."""
        for instance in supports:
            derivation = derive_on_faces(instance, self.run, _FACE_WORK) if instance.goal else Derivation()
            if derivation is not None:
                document = certificate_document(instance.system, level, derivation)
                if Proof(document).identity is None:
                    raise NoIdentity("its constraints must first be derived from those that were written")
                return document, instance.system, derivation
        return None
