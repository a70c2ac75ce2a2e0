"""An exact proof for people to read."""

from collections.abc import Iterator
from functools import cached_property

from sossparse._algebra.numbers import to_float
from sossparse._model.notation import TEXT, Notation
from sossparse._proof.reading import Proof
from sossparse._reductions.ledger import UNIT
from sossparse._support.display import counted

_MOST_SQUARES = 24
_MOST_CHARACTERS = 1200
_MOST_CONSTRAINTS = 6
_LINE = 72


class ProofText:
    def __init__(self, proof: Proof, notation: Notation) -> None:
        self._proof, self._notation = proof, notation

    @cached_property
    def is_short(self) -> bool:
        steps = self._proof.document["steps"]
        if len(steps) + sum(len(step["squares"]) + len(step["multiples"]) for step in steps) > _MOST_SQUARES:
            return False
        if len(str(steps)) > 8 * _MOST_CHARACTERS or not self._proof.cites_only_what_exists:
            return False
        return sum(map(len, ProofText(self._proof, TEXT).identities())) <= _MOST_CHARACTERS

    def claim(self) -> str:
        proof, notation = self._proof, self._notation
        if proof.bound is None:
            return notation.words("no real point exists")
        relation = notation.at_least if proof.sense == "min" else notation.at_most
        bound = notation.number(proof.bound)
        if "/" in bound and len(bound) > 8:
            bound += f" (about {to_float(proof.bound):.10g})"
        return f"{notation.polynomial(proof.objective, proof.names, 8)} {relation} {bound}"

    def where(self) -> str:
        proof, notation = self._proof, self._notation
        constraints = [(g, notation.at_least) for g in proof.inequalities] + [(h, "=") for h in proof.equalities]
        if not constraints:
            return notation.words("the variables are real")
        if len(constraints) <= _MOST_CONSTRAINTS and sum(len(polynomial) for polynomial, _ in constraints) <= 16:
            return ", ".join(f"{notation.polynomial(p, proof.names)} {relation} 0" for p, relation in constraints)
        counts = f"{counted(len(proof.inequalities), 'inequality')} and {counted(len(proof.equalities), 'equality')}"
        return notation.words(f"{counts} in {counted(len(proof.names), 'variable')} hold")

    def identities(self) -> Iterator[str]:
        """Each step as lines: its claim, then what that equals."""
        proof, notation, names = self._proof, self._notation, self._proof.names
        indent = "  " if notation is TEXT else r"\quad "
        for number in range(len(proof.document["steps"])):
            step = proof.step(number)
            left = notation.polynomial(proof.claim(number), names)
            if step.multiplier is not None:
                left = notation.factor(step.multiplier, names) + notation.times + notation.bracket(left)
            parts = []
            for weight, base, times in step.squares:
                factors = [notation.power(notation.factor(base, names, tight=True), 2)] * (base not in (UNIT, -UNIT))
                factors += [notation.factor(proof.fact(index), names) for index in times]
                parts.append(notation.times.join([notation.number(weight)] * (weight != 1 or not factors) + factors))
            for factor, index in step.multiples:
                parts.append(
                    notation.factor(factor, names) + notation.times + notation.factor(proof.equalities[index], names)
                )
            if remainder := proof.remainder(number):
                parts.append(notation.factor(remainder, names) + notation.words(" [nonnegative on the bounds]"))
            line = f"{left} = {parts[0] if parts else 0}"
            for part in parts[1:]:
                if len(line) + len(part) > _LINE * (1 if notation is TEXT else 3):
                    yield line
                    line = indent
                line += " + " + part
            yield line
