"""An exact proof for people to read."""

import re
from collections.abc import Iterator
from functools import cached_property

from sossparse._algebra.numbers import Rational, round_down_to_digits, significant_digits, to_float
from sossparse._problem.formulas import Defined, Formula, polynomials_in
from sossparse._problem.notation import TEXT, Notation
from sossparse._proof.document.identity_text import LONGEST_NUMBER, IdentityText
from sossparse._proof.document.reading import Proof, Step
from sossparse._support.display import counted
from sossparse._support.errors import CertificationError

# What still fits on a screen or in a paper. A longer proof is only summed up.
_MOST_LINES, _MOST_CHARACTERS = 56, 1200
# The digits of a short bound, and of the longest number that is shown in its proof. A longer bound's proof is shown
# only if its numbers are as short as the first.
_FEW_DIGITS, _MOST_DIGITS = 6, 12
# Steps, and characters of JSON, past which a proof is not even read for showing.
_MOST_STEPS, _MOST_READ = 200, 200_000
_MOST_CONSTRAINTS = _FEW_STEPS = 6
_CUT = "..."
ONE_SIDED = "the proof is one-sided: it does not show that a feasible point exists"
VACUOUS = "that holds only because no real point meets all of those conditions"
_LEAD = {"split": "if ", "otherwise": "otherwise ", "join": "so in both cases ", "enclosure": "by calculus, "}


class ProofText:
    """The parts of a certificate's summary, in plain text or in LaTeX."""

    def __init__(self, proof: Proof, notation: Notation) -> None:
        self._proof, self._notation = proof, notation

    @cached_property
    def is_short(self) -> bool:
        return bool(self._shown)

    @cached_property
    def _shown(self) -> list[Step]:
        """The steps to show: all if they are short, or else the main identity if there is one and it is short."""
        proof, steps = self._proof, self._proof.document["steps"]
        if not 0 < len(steps) <= _MOST_STEPS or len(str(steps)) > _MOST_READ or proof.problem.matrices:
            return []
        try:
            everything = list(proof.steps())
        except CertificationError:
            return []
        main = [step._replace(depth=0) for step in everything if any(len(base) > 1 for _, base, _ in step.squares)]
        main = main if len(main) == 1 and all(step.kind != "enclosure" for step in everything) else []
        is_divided = main and main[0].divisors and len(everything) > _FEW_STEPS
        return next(filter(self._is_readable, (main, everything) if is_divided else (everything, main)), [])

    def _is_readable(self, steps: list[Step]) -> bool:
        """Whether the steps fit a page, whole and with short numbers. Several steps must be shorter than one."""
        if sum(len(step.squares) for step in steps) > 4 * _MOST_LINES:
            return False
        lines = list(ProofText(self._proof, TEXT)._lines(steps))
        is_short = len(lines) <= _MOST_LINES and (len(steps) == 1 or sum(map(len, lines)) <= _MOST_CHARACTERS)
        numbers = (number.replace(".", "").strip("0") for line in lines for number in re.findall(r"[0-9.]+", line))
        most = _FEW_DIGITS if self.has_long_bound else _MOST_DIGITS
        return is_short and _CUT not in lines and max(map(len, numbers), default=0) <= most

    @property
    def has_long_bound(self) -> bool:
        return self._proof.bound is not None and significant_digits(self._proof.bound) > _FEW_DIGITS

    def claim(self) -> str:
        proof, notation = self._proof, self._notation
        if proof.claim is not None:
            return self._formula(proof.claim)
        if proof.bound is None:
            return notation.words("no real point exists")
        relation = notation.at_least if proof.sense == "min" else notation.at_most
        return f"{notation.polynomial(proof.problem.objective, proof.names, 8)} {relation} {self._number(proof.bound)}"

    def attained(self) -> str | None:
        """The other side of the optimum, if the certificate has it. A long number is rounded outward."""
        proof, notation = self._proof, self._notation
        if proof.value is None:
            return None
        relation = notation.at_most if proof.sense == "min" else notation.at_least
        value, sign = proof.value, proof.problem.sign
        if significant_digits(value) > LONGEST_NUMBER + 1:
            value = -sign * round_down_to_digits(-sign * value, LONGEST_NUMBER + 1)
        return f"{notation.words('a feasible point has the objective ')}{relation} {self._number(value)}"

    def _number(self, value: Rational) -> str:
        text = self._notation.number(value)
        return f"{text} (about {to_float(value):.10g})" if "/" in text and len(text) > 8 else text

    def _formula(self, formula: Formula) -> str:
        return self._notation.formula(formula, self._proof.names)

    def where(self) -> str:
        """The constraints in words: written out if they are few and short, and otherwise counted."""
        problem, notation = self._proof.problem, self._notation
        constraints: list[Formula] = [*problem.plain_constraints, *problem.formulas]
        whole = [self._proof.names[variable] for variable in sorted(problem.integers)]
        length = sum(len(polynomial) for formula in constraints for polynomial in polynomials_in(formula))
        if len(constraints) + len(whole) <= _MOST_CONSTRAINTS and length <= 16:
            parts = list(map(self._formula, constraints))
            parts += [notation.name(name) + notation.words(" is whole") for name in whole]
        else:
            counts = f"{counted(len(problem.facts), 'inequality')} and {counted(len(problem.equalities), 'equality')}"
            parts = [notation.words(f"{counts} in {counted(len(problem.names), 'variable')} hold")]
            more = {"whole number": whole, "logical constraint": problem.formulas}
            parts += [notation.words(f"with {counted(len(items), noun)}") for noun, items in more.items() if items]
        if problem.matrices:
            parts.append(notation.words(f"with {counted(len(problem.matrices), 'matrix inequality')}"))
        if any(term.is_partial for number, term in problem.terms.items() if number not in problem.constants):
            if problem.claim or self._proof.bound is not None:
                parts.append(notation.words(f"{'its terms are' if problem.claim else 'the objective is'} defined"))
            if self._proof.bound is None and problem.objective.variables() & problem.terms.keys():
                # The claim does not show this objective.
                parts.append(self._formula(Defined(problem.objective)))
        return ", ".join(parts) or notation.words("the variables are real")

    def identities(self) -> Iterator[str]:
        """The lines of the steps that are shown, indented by their cases."""
        return self._lines(self._shown)

    def _lines(self, steps: list[Step]) -> Iterator[str]:
        notation, proof = self._notation, self._proof
        for step in steps:
            if step.kind == "claim":
                text = IdentityText(proof.identity or step.as_identity(), proof.names, notation)
                if text.is_cut:
                    yield _CUT
                lines = text.lines
            else:
                relation = ">" if step.is_strict else notation.at_least
                colon = ":" if step.kind in ("split", "otherwise") else ""
                claim = notation.polynomial(step.claim, proof.names)
                lines = [f"{notation.words(_LEAD[step.kind])}{claim} {relation} 0{colon}"]
            yield from (notation.indent * step.depth + line for line in lines)
