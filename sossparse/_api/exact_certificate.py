"""The exact certificate."""

import json
from functools import cached_property
from typing import Any

from sossparse import verifier
from sossparse._algebra.numbers import rational
from sossparse._api.symbols import Symbols
from sossparse._problem.notation import LATEX, TEXT
from sossparse._proof.document.reading import Proof
from sossparse._proof.document.steps import Document
from sossparse._proof.document.text import ProofText
from sossparse._reductions.ledger import UNIT
from sossparse._support.display import Rows, Summarized, counted, text_table
from sossparse._support.errors import CertificationError, ParseError
from sossparse._support.files import PathLike, writing


class ExactCertificate(Summarized):
    """A proof in rational arithmetic about the problem as it was written. docs/certificates.md has the format."""

    def __init__(self, document: Document, symbols: Symbols | None = None) -> None:
        self._document = document
        self._symbols = symbols or Symbols(document["variables"])

    @cached_property
    def _proof(self) -> Proof:
        return Proof(self._document)

    @property
    def bound(self) -> Any:
        """A `sympy.Rational`; for an infeasible problem, `oo` when minimizing and `-oo` when maximizing."""
        import sympy as sp

        from sossparse._formats.symbolic.to_sympy import number

        if self._document["bound"] == "infeasible":
            return sp.oo if self._document["problem"]["sense"] == "min" else -sp.oo
        return number(rational(self._document["bound"]))

    @property
    def rounded(self) -> bool:
        """Whether irrational coefficients were rounded, so that the proof is about the rounded problem."""
        return self._document.get("rounded") is True

    def verify(self) -> bool:
        """Returns True, or raises `CertificationError` naming the step that fails."""
        try:
            verifier.verify(self._document)
        except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
            raise CertificationError(str(error)) from None
        return True

    def save(self, path: PathLike) -> None:
        with writing(path) as stream:
            stream.write(json.dumps(self._document, separators=(",", ":")) + "\n")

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
        step = steps[-1 - repeats] if steps else None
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
        document, proof = self._document, self._proof
        splits = sum(proof.kind_of(step) == "split" for step in document["steps"])
        sizes = [counted(len(proof.claims), "step"), counted(sum(len(s["squares"]) for s in proof.claims), "square")]
        rows = [
            ["certificate", f"exact, format {document['version']}"],
            ["claims", ProofText(self._proof, TEXT).claim()],
            ["where", ProofText(self._proof, TEXT).where()],
            ["proof", ", ".join(sizes + [counted(splits, "split") + " into cases"] * bool(splits))],
        ]
        return (
            rows
            + [["note", "irrational coefficients were rounded; the proof is about the rounded problem"]] * self.rounded
        )

    def __repr__(self) -> str:
        text = ProofText(self._proof, TEXT)
        summary = text_table(self._summary())
        return "\n".join([summary, "", *text.identities()]) if text.is_short else summary

    def _repr_html_(self) -> str | None:
        return None if self._repr_latex_() else super()._repr_html_()

    def _repr_latex_(self) -> str | None:
        text = ProofText(self._proof, LATEX)
        if not text.is_short or self.rounded:
            return None
        lines = [f"{text.claim()} \\quad {LATEX.words('where ')} {text.where()}", *text.identities()]
        return r"$\displaystyle\begin{array}{l}" + r" \\[4pt] ".join(lines) + r"\end{array}$"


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
