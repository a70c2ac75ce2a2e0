"""The whole file: the vocabulary of statements, the checker, the certificate's proof, and last the theorem."""

from importlib import resources

from sossparse import verifier
from sossparse._problem.formulas import Relation
from sossparse._proof.document.reading import Proof
from sossparse._proof.document.records import Document
from sossparse._proof.rocq.names import in_a_comment
from sossparse._proof.rocq.statement import Statement
from sossparse._proof.rocq.steps import StepTranslation
from sossparse._support.errors import CertificationError

_CHECKER_FILES = ("numbers", "intervals", "polynomials", "functions", "taylor", "premises", "steps", "decoding")
_HEADING = """(* A proof for Rocq (Coq) 8.16, written by sossparse. It needs the libraries Bignums and Interval.

   What is proved is the theorem `claim`, at the end of this file. To believe it, read that and the few definitions
   that follow here. Everything between them is checked by coqc. *)

"""
_LIBRARIES = """
Require Lra Lia QArith Qreals Qround Bool List FMapPositive Uint63 PArray Classical.
From Bignums Require BigQ.
From Interval Require Specific_bigint Specific_ops Float_full.
"""


def rocq_text(document: Document) -> str:
    """The Rocq file for a certificate. Raises CertificationError if that is false or cannot be exported."""
    return _HEADING + checker_text() + proof_text(document)


def checker_text() -> str:
    """The part that is the same in every file."""
    folder = resources.files(__package__)
    parts = [(folder / "checker" / f"{name}.v").read_text(encoding="utf-8") for name in _CHECKER_FILES]
    vocabulary = (folder / "vocabulary.v").read_text(encoding="utf-8")
    return "\n".join([vocabulary + _LIBRARIES, "Module Checker.", *parts, "End Checker.", ""])


def proof_text(document: Document) -> str:
    """The part that follows the checker."""
    try:
        verifier.verify(document)
    except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
        raise CertificationError(f"the certificate does not verify: {error}") from None
    try:
        translation = StepTranslation(document)
        translation.translate()
        claim = Proof(document).claim
        claimed = claim.kind if isinstance(claim, Relation) and not translation.claim else None
        return _evidence(translation, claimed) + _theorem(translation, claimed)
    except (verifier.FalseCertificate, verifier.MalformedCertificate) as error:
        cause = f"it needs the ranges of its functions to more than 290 bits ({error})"
    except RecursionError:
        cause = "its terms, or its products of facts, are nested too deeply"
    except CertificationError as error:
        cause = str(error)
    raise CertificationError(f"the certificate cannot be exported to Rocq: {cause}")


def _evidence(translation: StepTranslation, claimed: str | None) -> str:
    """The Rocq text that proves the theorem: the steps as data, a run of the checker, and its soundness theorem."""
    statement, script = translation.premises.statement, translation.premises.script
    goal = statement.bound()
    arguments = f"premises words {goal.left.data()} {goal.right.data()}"
    introduced = [statement.names[index] for index in (*statement.quantified, *statement.definitions)]
    introduced += [name for name, _ in statement.hypotheses()]
    opening = [f"intros {' '.join(introduced)}."] if introduced else []
    if translation.claim:
        opening.append("apply NNPP; intros denial.")
    if claimed:
        opening.append("exfalso.")
    if translation.bound is None:
        opening.append("apply (Rlt_not_le 1 0 Rlt_0_1).")
    lines = [
        "",
        "Module Steps.",
        "Import Uint63 PArray.",
        "Local Open Scope uint63_scope.",
        *translation.words.definitions(),
        "End Steps.",
        "",
        "Module Evidence.",
        "Import Lra QArith_base List.ListNotations Classical Checker Steps.",
        "Local Open Scope list_scope.",
        "Local Open Scope R_scope.",
        f"Definition premises : tree premise := {script.premises_data()}.",
        f"Lemma accepted : accepts {arguments} = true.",
        "Proof. vm_cast_no_check (@eq_refl bool true). Qed.",
        f"Lemma proved :\n{statement.text(claimed)}.",
        "Proof.",
        *(f"  {line}" for line in (*opening, *script.lines())),
        f"  exact_no_check (accepts_sound values {arguments} accepted given).",
        "Qed.",
        "End Evidence.",
        "",
    ]
    return "\n".join(lines)


def _theorem(translation: StepTranslation, claimed: str | None) -> str:
    statement = Statement(translation, own_names=True)
    notes = [f"{own} is {in_a_comment(name)}." for name, own in zip(translation.names, statement.names) if own != name]
    if translation.value is not None:
        notes.append("The certificate also proves that a feasible point comes near this bound. That is left out here.")
    comment = "(* " + "\n   ".join(notes) + " *)\n" if notes else ""
    return f"\n{comment}Theorem claim :\n{statement.text(claimed)}.\nProof. exact_no_check Evidence.proved. Qed.\n"
