"""The exact certificate."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sossparse import verifier
from sossparse._algebra.numbers import rational, to_float
from sossparse._api.identity import ExactIdentity
from sossparse._api.symbols import Symbols
from sossparse._problem.notation import LATEX, TEXT
from sossparse._proof.document.reading import Proof
from sossparse._proof.document.records import Document, polynomial_of
from sossparse._proof.document.text import ONE_SIDED, VACUOUS, ProofText
from sossparse._reductions.ledger import UNIT
from sossparse._support.display import WIDTH, Rows, Summarized, counted, text_table
from sossparse._support.errors import CertificationError, ParseError
from sossparse._support.files import PathLike, writing


class ExactCertificate(Summarized):
    """A proof in rational arithmetic about the problem as it was written. docs/certificates.md has the format."""

    def __init__(self, document: Document, symbols: Symbols | None = None, remark: str = "") -> None:
        """`remark` says why the proof is no single identity, if one was asked for."""
        self._remark = remark
        self._document, self._given = document, symbols.given if symbols else ()

    @cached_property
    def _proof(self) -> Proof:
        return Proof(self._document)

    @cached_property
    def _symbols(self) -> Symbols:
        proof = self._proof
        return Symbols(proof.problem.names, self._given, proof.terms | proof.abbreviations, proof.names)

    @property
    def bound(self) -> Any:
        """The proved bound, as a `sympy.Rational`. If no point is feasible, it is oo, or -oo when maximizing."""
        import sympy as sp

        from sossparse._formats.symbolic.to_sympy import number

        if self._document["bound"] == "infeasible":
            return sp.oo if self._document["problem"]["sense"] == "min" else -sp.oo
        return number(rational(self._document["bound"]))

    @property
    def value(self) -> Any:
        """A `sympy.Rational` that the objective is proved to reach, or to better, at a feasible point; or None.

        The optimum then lies between `bound` and this.
        """
        from sossparse._formats.symbolic.to_sympy import number

        return None if self._proof.value is None else number(self._proof.value)

    @property
    def point(self) -> dict[Any, float] | None:
        """The floats nearest to the point that reaches `value`, or None."""
        if self._proof.value is None:
            return None
        centre = (polynomial_of(terms).offset for terms in self._document["point"]["coordinates"])
        return self._symbols.point(list(map(to_float, centre)))

    @cached_property
    def identity(self) -> ExactIdentity | None:
        """The proof as one identity with exact Gram matrices; None if it has lemmas or cases, or is a quotient."""
        return None if self._proof.identity is None else ExactIdentity(self._proof.identity, self._symbols)

    @property
    def rounded(self) -> bool:
        """Whether the proof is about rounded coefficients, or about an interval around one, and not the exact ones."""
        return self._proof.is_rounded

    def verify(self) -> bool:
        """Checks the certificate. Returns True, or raises `CertificationError` naming the step that fails."""
        try:
            verifier.verify(self._document)
        except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
            raise CertificationError(str(error)) from None
        return True

    def save(self, path: PathLike) -> None:
        """Writes the certificate as a JSON file, which `load_certificate` and `sossparse verify` read."""
        with writing(path) as stream:
            stream.write(json.dumps(self._document, separators=(",", ":")) + "\n")

    def write_rocq(self, path: PathLike) -> None:
        """Writes one file for `coqc`, whose theorem `claim` states the bound or the claim over the real numbers.

        Raises `CertificationError` with the cause if the certificate is false, or cannot be exported.
        """
        from sossparse._proof.rocq.export import rocq_text

        text = rocq_text(self._document)
        with writing(path) as stream:
            stream.write(text)

    def as_expr(self) -> Any:
        """What `objective - bound` equals (`bound - objective` when maximizing, -1 if infeasible), unexpanded.

        A proof by branching has no single identity, and then this is that polynomial itself.
        """
        import sympy as sp

        from sossparse._formats.symbolic.to_sympy import number, product

        proof, expression = self._proof, self._symbols.expression
        if not self._document["steps"]:
            raise CertificationError("the certificate is false: it has no step")
        # A last step may only repeat what the cases before it have shown.
        steps = list(proof.steps(last_claims=2))
        repeats = (
            len(steps) == 2 and steps[1].squares == ((1, UNIT, (steps[0].claim,)),) and steps[0].claim == steps[1].claim
        )
        if repeats:
            steps.pop()
        step = steps[-1] if steps else None
        if step is None or (self._document["version"] >= 3 and step.claim != proof.conclusion):
            return expression(proof.conclusion)
        facts = {id(fact): fact for *_, cited in step.squares for fact in cited}
        shown = {key: expression(fact) for key, fact in facts.items()}
        parts = [
            product([number(w), expression(p) ** 2, *(shown[id(f)] for f in cited)]) for w, p, cited in step.squares
        ]
        parts += [product(list(map(expression, pair))) for pair in step.multiples]
        return sp.Add(*parts, expression(step.remainder())) / sp.Mul(*map(expression, step.divisors))

    def _summary(self) -> Rows:
        """The rows that are printed: what is claimed, under which constraints, and the size of the proof."""
        document, proof = self._document, self._proof
        splits = sum(proof.kind_of(step) == "split" for step in document["steps"])
        sizes = [counted(len(proof.claims), "step"), counted(sum(len(s["squares"]) for s in proof.claims), "square")]
        if enclosures := [step for step in proof.document["steps"] if proof.kind_of(step) == "enclosure"]:
            sizes = [*(sizes if proof.claims else ()), counted(len(enclosures), "enclosure")]
        if splits:
            sizes.append(counted(splits, "split") + " into cases")
        text = ProofText(proof, TEXT)
        rows = [
            ["certificate", f"exact, format {document['version']}"],
            ["claims", text.claim()],
            ["where", text.where()],
        ]
        if attained := text.attained():
            rows.append(["and", attained])
        elif proof.is_one_sided:
            rows.append(["note", ONE_SIDED])
        elif proof.is_vacuous:
            rows.append(["note", VACUOUS])
        if self.rounded:
            rows.append(["note", "irrational coefficients were rounded; the proof is about the rounded problem"])
        return [*rows, ["proof", ", ".join(sizes)], *(["note", advice] for advice in self._advice(text))]

    def __repr__(self) -> str:
        """The summary, and then the proof if it is short. One narrow identity stands within the summary."""
        rows, lines = self._summary(), list(ProofText(self._proof, TEXT).identities())
        place = [label for label, _ in rows].index("proof")
        beside = [["" if number else "proof", line] for number, line in enumerate(lines)]
        is_narrow = max(map(len, text_table([rows[0], *beside]).splitlines())) <= WIDTH
        if not (lines and is_narrow and self._proof.identity):
            return "\n".join([text_table(rows), *(["", *lines] if lines else [])])
        heading = [rows[0][0], f"{rows[0][1]}; {rows[place][1]}"]
        return text_table([heading, *rows[1:place], *beside, *rows[place + 1 :]])

    def _advice(self, text: ProofText) -> Iterator[str]:
        """How to see a proof that is too long to print, or to get a shorter one."""
        proof, steps = self._proof, self._document["steps"]
        is_identity = len(steps) == 1 and steps[0].keys() == {"claim", "squares", "multiples"}
        is_optimization = proof.value is not None or proof.is_one_sided
        if is_identity and not text.is_short and steps[0]["squares"]:
            yield "the proof is too long to print; `identity` has it"
        if self._remark:
            yield f"no single identity was found: {self._remark}"
        elif is_optimization and (text.has_long_bound or not (text.is_short or is_identity)):
            yield "for a short proof, try certify(digits=4), or --digits 4"

    def latex(self) -> str:
        """The claim and its proof as LaTeX, for math mode with the package amsmath. A long proof is only summed up."""
        text = ProofText(self._proof, LATEX)
        lines = [f"{text.claim()} \\quad {LATEX.words('where ')} {text.where()}", *text.identities()]
        lines += filter(None, [text.attained()])
        lines += [LATEX.words(note) for label, note in self._summary() if label == "note"]
        return LATEX.stacked(lines)

    def _repr_html_(self) -> str | None:
        return None if self._repr_latex_() else super()._repr_html_()

    def _repr_latex_(self) -> str | None:
        return rf"$\displaystyle {self.latex()}$" if ProofText(self._proof, TEXT).is_short else None


def load_certificate(path: PathLike) -> ExactCertificate:
    """Reads a saved certificate and checks its form; `verify` checks its truth."""
    try:
        document = verifier.load(path)
        verifier.check_form(document)
    except OSError as error:
        raise ParseError(f"{path}: cannot be read: {error.strerror}") from error
    except verifier.MalformedCertificate as error:
        raise ParseError(f"{path}: {error}") from None
    return ExactCertificate(document)
