"""An SOS program with its parameters put in and its convex terms rewritten. Its unknowns may still multiply."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sossparse._algebra.numbers import Rational
from sossparse._algebra.polynomial import Polynomial, Substitution
from sossparse._api.convex.epigraphs import Epigraphs
from sossparse._api.convex.objective import ConvexObjective
from sossparse._api.sos_reading import Part, conditions_of, mapped_claim, require_linear_terms, variables_in
from sossparse._api.stated_program import StatedProgram
from sossparse._api.symbols import Symbols
from sossparse._api.unknowns import Auxiliary
from sossparse._formats.symbolic.objects import naming
from sossparse._problem.formulas import Relation
from sossparse._problem.statement import Statement
from sossparse._programs.conditions import KNOWN, Condition, Program

_NO_VARIABLES = Statement((), Polynomial())


def without_convex_terms(part: Part) -> tuple[list[Part], bool]:
    """The part, followed by the constraints on any new unknowns; and whether a logarithm was approximated.

    Only an inequality without variables is rewritten. The certificate of any other is about the user's own expression.
    """
    epigraphs, claims = Epigraphs(part), []
    with naming(*part.place):
        for claim in part.claims:
            polynomial, kind = claim.relation.polynomial, claim.relation.kind
            is_scalar = kind != "=" and not claim.given and not variables_in(part.reader, polynomial)
            claims.append(claim._replace(relation=Relation(epigraphs.below(polynomial), kind)) if is_scalar else claim)
            require_linear_terms(epigraphs.reader, claims[-1])
    return [part._replace(reader=epigraphs.reader, claims=claims), *epigraphs.parts], epigraphs.has_logarithm


def conditions_in(
    part: Part, unknowns: Mapping[Any, int], fixed: Mapping[Any, Rational]
) -> list[tuple[Condition, Symbols]]:
    """The conditions of a part, in which the `fixed` unknowns are numbers."""
    images = {
        k: Polynomial.constant(fixed[symbol]) for k, symbol in enumerate(part.reader.variables) if symbol in fixed
    }
    if part.conditions is not None and not images:
        return part.conditions
    with naming(*part.place):
        claims = [mapped_claim(claim, Substitution(images)) for claim in part.claims]
        return [
            (replace(own, order=part.order), symbols) for own, symbols in conditions_of(part.reader, claims, unknowns)
        ]


@dataclass(frozen=True)
class Draft:
    """The `parts` of a program in the user's `unknowns` and in further ones. Its `gain` times `sign` is the objective.

    It `is_restricted` if a logarithm in a constraint was bounded from below.
    """

    parts: list[Part]
    gain: Part | None
    sign: int
    unknowns: list[Any]
    parameters: dict[Any, Any]
    convex: ConvexObjective | None
    is_restricted: bool

    @cached_property
    def numbers(self) -> dict[Any, int]:
        """The number of each unknown. The user's come first."""
        symbols = (symbol for part in (*self.parts, *filter(None, [self.gain])) for symbol in part.reader.variables)
        further = dict.fromkeys(symbol for symbol in symbols if isinstance(symbol, Auxiliary))
        return {unknown: number for number, unknown in enumerate([*self.unknowns, *further])}

    def stated(self, fixed: Mapping[Any, Rational] | None = None) -> StatedProgram:
        """The program that is linear in its unknowns, once those that are `fixed` have their values."""
        pairs: list[tuple[Condition, Symbols]] = []
        certified, places = [], []
        for part in self.parts:
            own = conditions_in(part, self.numbers, fixed or {})
            if part.is_certified:
                certified.append(len(pairs))
            pairs += own
            places += [part.place[0]] * len(own)
        objective = (
            conditions_in(self.gain, self.numbers, fixed or {})[0][0] if self.gain else Condition({}, _NO_VARIABLES)
        )
        program = Program(tuple(condition for condition, _ in pairs), objective, len(self.numbers), self.sign)
        return StatedProgram(
            program,
            self.unknowns,
            self.parameters,
            [symbols for _, symbols in pairs],
            certified,
            places,
            self.convex,
            self.is_restricted,
        )

    def held_at(self, fixed: Mapping[Any, Rational]) -> StatedProgram:
        """The same, with equations that give the fixed unknowns their values in its solution."""
        stated = self.stated(fixed)
        equations = [
            Condition(
                {self.numbers[unknown]: Polynomial.constant(1), KNOWN: Polynomial.constant(-value)}, _NO_VARIABLES, "="
            )
            for unknown, value in fixed.items()
        ]
        return replace(
            stated,
            program=replace(stated.program, conditions=(*stated.program.conditions, *equations)),
            symbols=stated.symbols + [Symbols(())] * len(equations),
            places=stated.places + ["the start"] * len(equations),
            is_local=True,
        )
