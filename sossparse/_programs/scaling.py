"""The coordinates in which an SOS program is solved: a frame for each condition, and a unit for each unknown.

No verdict rests on them, since each is checked. They decide whether the solver gets far enough to find one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sossparse._algebra.numbers import ONE, Rational, power_of_two, rational, simplest_near
from sossparse._algebra.polynomial import Polynomial
from sossparse._algebra.tables import Array
from sossparse._programs.conditions import KNOWN, Condition, Program
from sossparse._reductions.frame import Frame, balancing_exponents, frame_for
from sossparse._reductions.tilting import fitted_frame, frame_of
from sossparse._relaxation.blueprint import Blueprint

# The most by which one refit narrows a frame.
_NARROWING = 1 / 32


@dataclass(frozen=True)
class Scaling:
    frames: tuple[Frame, ...]
    units: tuple[Rational, ...]


def scalings(program: Program, blueprints: Sequence[Blueprint]) -> Iterator[Scaling]:
    """Fitted to the boxes; to the domains; to all that is known; balanced term by term; fitted to all parts."""
    conditions = program.conditions
    if not blueprints[0].options.scaling:
        yield Scaling(tuple(Frame.identity(len(c.domain.names)) for c in conditions), (ONE,) * program.count)
        return
    boxes = list(map(_box_frame, conditions, blueprints))

    def fitted(polynomials: Sequence[Sequence[Polynomial]]) -> list[Frame]:
        return [frame or box for frame, box in zip(map(_fitted, conditions, blueprints, polynomials), boxes)]

    yield with_units(program, boxes)
    domains = fitted([[]] * len(conditions))
    yield with_units(program, domains)
    yield with_units(program, fitted([_known_parts(condition) for condition in conditions]))
    yield with_units(program, _balanced(program, domains))
    yield with_units(program, fitted([list(condition.parts.values()) for condition in conditions]))


def fitted_to(program: Program, blueprints: Sequence[Blueprint], last: Scaling, values: Sequence[Rational]) -> Scaling:
    """Fitted to the polynomials that a rough solution gives."""
    rows = zip(program.conditions, blueprints, last.frames)
    return with_units(program, [_fitted(c, blueprint, [c.at(values)]) or frame for c, blueprint, frame in rows])


def narrowed(program: Program, last: Scaling, spreads: Sequence[tuple[Array, Array] | None]) -> Scaling:
    """Centred on where each condition is tight, so that the optimum is no longer a difference of large numbers."""
    frames = []
    for frame, spread in zip(last.frames, spreads):
        if spread is not None:
            widths = [power_of_two(max(2 * deviation, _NARROWING)) for deviation in spread[1].tolist()]
            centres = [simplest_near(mean, width / 4) for mean, width in zip(spread[0].tolist(), widths)]
            step = Frame(tuple(centres), tuple(widths)).inward
            frame = frame_of([step(frame.inward.of_monomial((v,))) for v in range(len(widths))])
        frames.append(frame)
    return with_units(program, frames)


def with_units(program: Program, frames: Sequence[Frame]) -> Scaling:
    """The units bring the parts of each condition to one size."""
    sizes = [
        Polynomial({(k,) * (k != KNOWN): frame.inward(part).largest for k, part in condition.parts.items() if part})
        for condition, frame in zip(program.conditions, frames)
    ]
    exponents = balancing_exponents(sizes, list(range(program.count)), program.count)
    return Scaling(tuple(frames), tuple(rational(2) ** exponent for exponent in exponents))


def _box_frame(condition: Condition, blueprint: Blueprint) -> Frame:
    boxed = condition.system.copy()
    boxed.variables = list(filter(boxed.is_boxed, boxed.variables))
    return frame_for(boxed, "unshifted" if blueprint.closure else "centred")


def _known_parts(condition: Condition) -> list[Polynomial]:
    known = condition.parts.get(KNOWN, Polynomial())
    return [known] if known.degree else list(condition.parts.values())


def _fitted(condition: Condition, blueprint: Blueprint, polynomials: Sequence[Polynomial]) -> Frame | None:
    """A tilt mixes the variables, which keeps the form of an identity only if all of them share one full basis."""
    if blueprint.closure or len(blueprint.cover.cliques) > 1:
        return None
    domain, entries = condition.domain, dict[tuple[int, ...], Polynomial]()
    for number, polynomial in enumerate(polynomials):
        # Each entry of a matrix counts as a polynomial of its own, which leaves the variables that index it alone.
        for monomial, value in polynomial.items():
            key = (number, *(variable for variable in monomial if variable in condition.linear))
            entries.setdefault(key, Polynomial())[tuple(v for v in monomial if v not in condition.linear)] = value
    return fitted_frame([*domain.facts, *domain.equalities], list(entries.values()), len(domain.names))


def _balanced(program: Program, frames: Sequence[Frame]) -> list[Frame]:
    """Variables without bounds are scaled, together with the unknowns, to bring each condition's terms to one size."""
    index: dict[str, int] = {}
    polynomials = []
    for condition, frame in zip(program.conditions, frames):
        names, joint = condition.domain.names, Polynomial()
        free = [v for v in range(len(names)) if type(frame) is Frame and not condition.system.is_boxed(v)]
        place = {v: index.setdefault(names[v], program.count + len(index)) for v in free}
        for unknown, part in condition.parts.items():
            for monomial, value in frame.inward(part).items():
                key = tuple(sorted([place[v] for v in monomial if v in place] + [unknown] * (unknown != KNOWN)))
                joint[key] = max(abs(value), joint.get(key, 0))
        polynomials.append(joint)
    count = program.count + len(index)
    exponents = balancing_exponents(polynomials, list(range(count)), count)
    factors = {name: rational(2) ** exponents[place] for name, place in index.items()}
    return [
        replace(frame, scale=tuple(scale * factors.get(name, ONE) for scale, name in zip(frame.scale, c.domain.names)))
        if type(frame) is Frame and not any(map(c.system.is_boxed, c.system.variables))
        else frame
        for c, frame in zip(program.conditions, frames)
    ]
