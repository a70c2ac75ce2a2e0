"""An exact proof that a given polynomial is nonnegative, within one relaxation."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from sossparse._algebra.polynomial import Polynomial
from sossparse._proof.exact.face_search import derive_on_faces, is_small
from sossparse._proof.exact.rounding import round_exactly
from sossparse._reductions.ledger import Derivation
from sossparse._reductions.scaling import Scaling
from sossparse._relaxation.formulation import Formulation
from sossparse._relaxation.instance import Instance
from sossparse._relaxation.residual import Grams
from sossparse._sdp.program import Verdict
from sossparse._support.errors import CertificationError
from sossparse._support.run import Run

# Nominal seconds for the search for a face, when a proof is what was asked for.
FACE_WORK = 8.0
# The solver's iterates that are rounded if no face is found. Earlier ones lie deeper inside the cone.
_MOST_ITERATES = 3


def derive_nonnegative(
    formulation: Formulation,
    scaling: Scaling,
    goal: Polynomial,
    run: Run,
    work: float = FACE_WORK,
    family: Sequence[Polynomial] = (),
) -> Derivation:
    """An exact identity for goal >= 0 in this formulation, or else a CertificationError.

    `work` limits the search for a face, in nominal seconds. If the goal is a combination of a `family` of polynomials,
    their common zeros give a first face.
    """
    if not goal:
        return Derivation()
    if formulation.moment_bounds:
        formulation = replace(formulation, moment_bounds=False, products="bounds")
    instance = Instance(formulation, scaling, run, goal, fixed=True, family=family)
    answer = instance.solve(formulation.options, run)
    if answer.verdict is Verdict.DUAL_INFEASIBLE:
        raise CertificationError("no sum of squares of this form exists, to the solver's accuracy")
    if is_small(instance.layout) and (derivation := derive_on_faces(instance, run, work)):
        return derivation
    for dual in islice(answer.corrected_duals(run), _MOST_ITERATES):
        try:
            return round_exactly(Grams(instance, dual))[1]
        except CertificationError:
            continue
    run.check()
    raise CertificationError("the Gram matrices are singular, and no rational form of their range was found")


def readable_scaling(scaling: Scaling) -> Scaling:
    """The user's own variables, in which simple numbers are simple, unless they are badly scaled."""
    tame = type(scaling) is Scaling and all(
        1 / 16 <= abs(scale) <= 16 and abs(centre) <= 8 * abs(scale)
        for centre, scale in zip(scaling.centre, scaling.scale)
    )
    return Scaling.identity(len(scaling.scale)) if tame else scaling
