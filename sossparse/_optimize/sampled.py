"""One relaxation of a high order, solved at sample points: its exact bound, and the atoms of its weights."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from sossparse._algebra.balls import entries
from sossparse._algebra.monomial_arrays import Array, degrees
from sossparse._algebra.numbers import ONE, rational, round_down
from sossparse._optimize.primal import MANY_STARTS
from sossparse._points.extraction import atoms_of
from sossparse._proof.evidence import Evidence, exact_evidence
from sossparse._proof.exact.sample_rounding import RefinedSquares
from sossparse._reductions.ledger import UNIT, Square
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.samples.identity import Identity, SampledIdentity
from sossparse._relaxation.samples.sampled_sdp import SampledSDP, sampled
from sossparse._sdp.solve import Answer
from sossparse._support.errors import CertificationError
from sossparse._support.options import Options
from sossparse._support.run import Run

# The solver's iterates that are rounded, from the last one back.
_MOST_ITERATES = 4
# The share of the bound that may go for the sake of a short number.
_LOSS = rational(1, 10**9)


class SampledBound(NamedTuple):
    """The solver's answer, the bound that it proves, if any, the monomials' moments, and scaled starting points."""

    answer: Answer
    evidence: Evidence | None
    moments: Array
    starts: list[Array]


def sampled_bound(instance: Instance, options: Options, run: Run) -> SampledBound | None:
    """What the instance shows at sample points, or None if that SDP could not be formed or gave no weights."""
    layout = instance.layout
    sdp = sampled([Identity(layout.ansatz, layout.monomials, instance.formulation, instance.scaling)], [ONE], run)
    if sdp is None:
        return None
    answer = sdp.answer(instance.settings(options), instance.offset / instance.size, run)
    if answer.moments is None:
        return None
    [identity], weights = sdp.identities, sdp.weights_of(answer.moments, 0)
    evidence = _evidence(instance, sdp, answer, run)
    lowest = identity.points[np.argsort(entries(sdp.targets[0])[:, 0])[:MANY_STARTS]]
    return SampledBound(answer, evidence, weights @ identity.float_values, [*_atoms(identity, weights), *lowest])


def _evidence(instance: Instance, sdp: SampledSDP, answer: Answer, run: Run) -> Evidence | None:
    """The bound of the first iterate that rounds to an exact identity."""
    for dual in islice(answer.corrected_duals(run), _MOST_ITERATES):
        [level], [terms] = sdp.unknowns_of(dual)
        with suppress(CertificationError):
            target = instance.layout.ansatz.target.plus(-level)
            squares = RefinedSquares(sdp.identities[0], target, sdp.grams_of(dual, 0), terms, sdp.bits)
            exact, derivation = instance.offset + instance.size * level, squares.derivation(instance.size)
            bound = round_down(exact, _LOSS * max(abs(exact), min(ONE, instance.size)))
            derivation.squares.append(Square(exact - bound, UNIT))
            return exact_evidence(instance.system, bound, derivation)
    return None


def _atoms(identity: SampledIdentity, weights: Array) -> list[Array]:
    """The atoms of the functional with these weights, or else its mean.

    Its moment matrices are taken in the orthonormal basis, whose first columns have a lower degree than the last.
    """
    plain = [(block, basis) for block, basis in zip(identity.ansatz.blocks, identity.bases) if not block.times]
    mean = weights @ identity.points
    if len(plain) != 1:
        return [mean]
    [(block, basis)] = plain
    values = basis.values[:, degrees(block.basis) < degrees(block.basis).max()]
    matrix, *shifted = ((values.T * (weights * factor)) @ values for factor in (1.0, *identity.points.T))
    atoms = atoms_of(matrix, np.array(shifted)) if values.size else None
    return [mean] if atoms is None else [*atoms, mean]
