"""An exact proof for people to read."""

from collections.abc import Iterator
from functools import cached_property

from sossparse._algebra.numbers import to_float
from sossparse._problem.notation import TEXT, Notation
from sossparse._proof.document.reading import Proof, Step
from sossparse._reductions.ledger import UNIT
from sossparse._support.display import counted
from sossparse._support.errors import CertificationError

# What still fits on a screen or in a paper. A longer proof is only summed up.
_MOST_SQUARES = 24
_MOST_CHARACTERS = 1200
# Steps, and characters of JSON, past which a proof is not even read for showing.
_MOST_STEPS, _MOST_READ = 200, 40_000
_MOST_CONSTRAINTS = _FEW_STEPS = 6
_LINE = 72
_LEAD = {"split": "if ", "otherwise": "otherwise ", "join": "so in both cases "}


class ProofText:
    def __init__(self, proof: Proof, notation: Notation) -> None:
        self._proof, self._notation = proof, notation

    @cached_property
    def is_short(self) -> bool:
        return bool(self._shown)

    @cached_property
    def _shown(self) -> list[Step]:
        """All steps if they are short; or else the one identity that is more than bookkeeping, if that is."""
        proof, steps = self._proof, self._proof.document["steps"]
        if not 0 < len(steps) <= _MOST_STEPS or len(str(steps)) > _MOST_READ or proof.optional("matrices"):
            return []
        try:
            everything = list(proof.steps())
        except CertificationError:
            return []
        main = [step._replace(depth=0) for step in everything if any(len(base) > 1 for _, base, _ in step.squares)]
        main = main if len(main) == 1 else []
        is_divided = main and main[0].divisors and len(everything) > _FEW_STEPS
        for shown in (main, everything) if is_divided else (everything, main):
            parts = sum(1 + len(step.squares) + len(step.multiples) for step in shown)
            if parts <= _MOST_SQUARES and sum(map(len, ProofText(proof, TEXT)._lines(shown))) <= _MOST_CHARACTERS:
                return shown
        return []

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
        proof, notation, strict = self._proof, self._notation, set(self._proof.optional("strict"))
        constraints = [(g, ">" if n in strict else notation.at_least) for n, g in enumerate(proof.inequalities)]
        constraints += [(h, "=") for h in proof.equalities]
        whole, matrices = [proof.names[v] for v in proof.optional("integers")], len(proof.optional("matrices"))
        if len(constraints) + len(whole) <= _MOST_CONSTRAINTS and sum(len(p) for p, _ in constraints) <= 16:
            parts = [f"{notation.polynomial(p, proof.names)} {relation} 0" for p, relation in constraints]
            parts += [notation.name(name) + notation.words(" is whole") for name in whole]
        else:
            counts = (
                f"{counted(len(proof.inequalities), 'inequality')} and {counted(len(proof.equalities), 'equality')}"
            )
            parts = [notation.words(f"{counts} in {counted(len(proof.names), 'variable')} hold")]
            parts += [notation.words(f"with {counted(len(whole), 'whole number')}")] * bool(whole)
        parts += [notation.words(f"with {counted(matrices, 'matrix inequality')}")] * bool(matrices)
        return ", ".join(parts) or notation.words("the variables are real")

    def identities(self) -> Iterator[str]:
        """Each step that is shown as lines, indented by its cases."""
        return self._lines(self._shown)

    def _lines(self, steps: list[Step]) -> Iterator[str]:
        notation = self._notation
        indent = "  " if notation is TEXT else r"\quad "
        for step in steps:
            claim = notation.polynomial(step.claim, self._proof.names)
            if step.kind == "claim":
                lines = self._identity(step, claim, indent)
            else:
                relation = ">" if step.is_strict else notation.at_least
                lines = [f"{notation.words(_LEAD[step.kind])}{claim} {relation} 0{':' * (step.kind != 'join')}"]
            yield from (indent * step.depth + line for line in lines)

    def _identity(self, step: Step, claim: str, indent: str) -> list[str]:
        """The claim, then what that equals."""
        notation, names = self._notation, self._proof.names
        if step.divisors:
            claim = notation.times.join([*(notation.factor(p, names) for p in step.divisors), notation.bracket(claim)])
        parts = []
        for weight, base, facts in step.squares:
            factors = [notation.power(notation.factor(base, names, tight=True), 2)] * (base not in (UNIT, -UNIT))
            factors += [notation.factor(fact, names) for fact in facts]
            parts.append(notation.times.join([notation.number(weight)] * (weight != 1 or not factors) + factors))
        parts += [notation.times.join(notation.factor(p, names) for p in pair) for pair in step.multiples]
        if remainder := step.remainder():
            parts.append(notation.factor(remainder, names) + notation.words(" [nonnegative on the bounds]"))
        lines = [f"{claim} = {parts[0] if parts else 0}"]
        for part in parts[1:]:
            if len(lines[-1]) + len(part) > _LINE * (1 if notation is TEXT else 3):
                lines.append(indent)
            lines[-1] += " + " + part
        return lines
