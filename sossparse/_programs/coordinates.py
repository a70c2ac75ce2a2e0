"""The coordinates in which an SOS program is solved: a scaling for each condition, and a unit for each unknown.

No verdict rests on them, since each is checked. They decide whether the solver gets far enough to find one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sossparse._algebra.monomial_arrays import Array
from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational, simplest_near
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._programs.conditions import KNOWN, Condition, Program, monomial_of
from sossparse._reductions.affine_coordinates import fitted_scaling, scaling_of
from sossparse._reductions.scaling import Scaling, balancing_exponents, scaling_for
from sossparse._relaxation.formulation import Formulation

# The most by which one refit narrows a scaling.
_NARROWING = 1 / 32
# About so many parts of a condition are fitted. An unknown polynomial gives hundreds, which are much alike.
_MOST_FITTED = 8
Point = Sequence[Rational]


class Spread(NamedTuple):
    """The mean and the covariance that a solver's moments give to some variables."""

    variables: list[int]
    mean: Array
    covariance: Array


@dataclass(frozen=True)
class Coordinates:
    scalings: tuple[Scaling, ...]
    units: tuple[Rational, ...]


def coordinate_choices(program: Program, formulations: Sequence[Formulation]) -> Iterator[Coordinates]:
    """Fitted to the boxes; to the domains; to all that is known; and balanced term by term."""
    conditions = program.conditions
    if not formulations[0].options.scaling:
        yield Coordinates(tuple(Scaling.identity(len(c.domain.names)) for c in conditions), (ONE,) * program.count)
        return
    boxes = list(map(_box_scaling, conditions, formulations))

    def fitted(polynomials: Sequence[Sequence[Polynomial]]) -> list[Scaling]:
        return [scaling or box for scaling, box in zip(map(_fitted, conditions, formulations, polynomials), boxes)]

    yield with_units(program, boxes)
    domains = fitted([[]] * len(conditions))
    yield with_units(program, domains)
    yield with_units(program, fitted([_known_parts(condition) for condition in conditions]))
    yield with_units(program, _balanced(program, domains))


def on_domains(program: Program, formulations: Sequence[Formulation]) -> Coordinates:
    """Fitted to each condition's box, or to its domain where that has none. The unknowns keep the user's units."""
    scalings = []
    for condition, formulation in zip(program.conditions, formulations):
        is_boxed = all(map(condition.system.is_boxed, condition.system.variables))
        fitted = None if is_boxed else _fitted(condition, formulation, [])
        scalings.append(fitted or _box_scaling(condition, formulation))
    return Coordinates(tuple(scalings), (ONE,) * program.count)


def centred_at(
    program: Program,
    formulations: Sequence[Formulation],
    last: Coordinates,
    values: Sequence[Rational],
    points: Sequence[Point | None],
) -> Coordinates:
    """Fitted to the polynomials that a rough solution gives, around a given point of each condition.

    A fit can miss features that lie far out.
    """
    scalings = list(last.scalings)
    for number, (condition, formulation, point) in enumerate(zip(program.conditions, formulations, points)):
        if point is not None and not formulation.splits_by_terms:
            shift = Scaling(tuple(point), (ONE,) * len(point))
            domain = replace(condition.domain, inequalities=condition.domain.facts, lower={}, upper={})
            moved = replace(condition, domain=domain.mapped(shift.inward))
            fit = _fitted(moved, formulation, [shift.inward(condition.at(values))]) or Scaling.identity(len(point))
            scalings[number] = scaling_of([fit.inward(shift.inward.of_monomial((v,))) for v in range(len(point))])
    return with_units(program, scalings)


def narrowed(program: Program, last: Coordinates, spreads: Sequence[Sequence[Spread]]) -> Coordinates:
    """Centred on where each condition is tight, so that the optimum is no longer a difference of large numbers."""
    scalings = []
    for scaling, own in zip(last.scalings, spreads):
        step = Substitution({v: image for spread in own for v, image in _whitening(spread)})
        images = [step(scaling.inward.of_monomial((v,))) for v in range(len(scaling.scale))]
        scalings.append(scaling_of(images) if own else scaling)
    return with_units(program, scalings)


def _whitening(spread: Spread) -> Iterator[tuple[int, Polynomial]]:
    """Each variable in new ones that have about the mean 0, the deviation 1/2, and no correlation.

    That is x = mean + 2 L t, where L L' is the covariance, with L and the mean rounded to simple numbers.
    """
    values, vectors = np.linalg.eigh(4 * spread.covariance)
    values = np.maximum(values, max(_NARROWING**2, 1e-12 * values[-1]))
    factor = np.linalg.cholesky((vectors * values) @ vectors.T)
    widths = [power_of_two(entry) for entry in factor.diagonal().tolist()]
    slopes = (factor / factor.diagonal() * np.array(widths, float)).tolist()
    for row, (variable, mean, width) in enumerate(zip(spread.variables, spread.mean.tolist(), widths)):
        image = Polynomial.affine(variable, width, simplest_near(mean, width / 4))
        for earlier, slope in zip(spread.variables[:row], slopes[row]):
            image.add_term((earlier,), simplest_near(slope, width / 4))
        yield variable, image


def with_units(program: Program, scalings: Sequence[Scaling]) -> Coordinates:
    """The units bring the parts of each condition to one size."""
    sizes = [
        Polynomial({monomial_of(k): scaling.inward(part).largest for k, part in condition.parts.items() if part})
        for condition, scaling in zip(program.conditions, scalings)
    ]
    exponents = balancing_exponents(sizes, list(range(program.count)), program.count)
    return Coordinates(tuple(scalings), tuple(rational(2) ** exponent for exponent in exponents))


def _box_scaling(condition: Condition, formulation: Formulation) -> Scaling:
    boxed = condition.system.copy()
    boxed.variables = list(filter(boxed.is_boxed, boxed.variables))
    return scaling_for(boxed, "unshifted" if formulation.splits_by_terms else "centred")


def _known_parts(condition: Condition) -> list[Polynomial]:
    known = condition.parts.get(KNOWN, Polynomial())
    return [known] if known.degree else list(condition.parts.values())


def _fitted(condition: Condition, formulation: Formulation, polynomials: Sequence[Polynomial]) -> Scaling | None:
    """A tilt mixes the variables, which keeps the form of an identity only if all of them share one full basis."""
    if formulation.splits_by_terms or len(formulation.cover.cliques) > 1:
        return None
    domain, entries = condition.domain, dict[tuple[int, ...], Polynomial]()
    for number, polynomial in enumerate(polynomials[:: max(1, len(polynomials) // _MOST_FITTED)]):
        # Each entry of a matrix counts as a polynomial of its own, which leaves the variables that index it alone.
        for monomial, value in polynomial.items():
            key = (number, *(variable for variable in monomial if variable in condition.linear))
            entries.setdefault(key, Polynomial())[tuple(v for v in monomial if v not in condition.linear)] = value
    return fitted_scaling([*domain.facts, *domain.equalities], list(entries.values()), len(domain.names))


def _balanced(program: Program, scalings: Sequence[Scaling]) -> list[Scaling]:
    """The scalings, with the variables that lack bounds rescaled to bring each condition's terms to one size."""
    index: dict[str, int] = {}
    polynomials = []
    for condition, scaling in zip(program.conditions, scalings):
        names, joint = condition.domain.names, Polynomial()
        free = [v for v in range(len(names)) if type(scaling) is Scaling and not condition.system.is_boxed(v)]
        place = {v: index.setdefault(names[v], program.count + len(index)) for v in free}
        for unknown, part in condition.parts.items():
            for monomial, value in scaling.inward(part).items():
                key = tuple(sorted([*(place[v] for v in monomial if v in place), *monomial_of(unknown)]))
                joint[key] = max(abs(value), joint.get(key, 0))
        polynomials.append(joint)
    count = program.count + len(index)
    exponents = balancing_exponents(polynomials, list(range(count)), count)
    factors = {name: rational(2) ** exponents[place] for name, place in index.items()}
    return [
        replace(
            scaling, scale=tuple(scale * factors.get(name, ONE) for scale, name in zip(scaling.scale, c.domain.names))
        )
        if type(scaling) is Scaling and not any(map(c.system.is_boxed, c.system.variables))
        else scaling
        for c, scaling in zip(program.conditions, scalings)
    ]
