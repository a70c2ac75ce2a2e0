"""Rocq accepts the export of each rule, and rejects it with a changed bound, hypothesis or step."""

import copy
import json
import re
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy as sp
from certificates import is_true
from helpers import MOTZKIN, ROOT
from rocq_session import Session

import sossparse as sos
from sossparse import verifier
from sossparse._cli.main import main
from sossparse._proof.rocq.export import proof_text

pytestmark = [
    pytest.mark.skipif(
        not shutil.which("coqc"), reason="needs Rocq: the packages coq, libcoq-bignums, libcoq-interval"
    ),
    pytest.mark.xdist_group("rocq"),
    pytest.mark.slow,
]
x, y = sp.symbols("x y")
k = sp.Symbol("k", integer=True)
half = sp.S.Half

# For each rule: an objective, and constraints of which the first is needed for the bound.
RULES = {
    "squares and an equation": (x + y, [x >= half, sp.Eq(x**2 + y**2, 1)]),
    "whole numbers": (k, [k**3 >= 2, k >= -9, k <= 9]),
    "a matrix": (x, [y <= 2, sos.psd(sp.Matrix([[x, 1], [1, y]]))]),
    "alternatives": (x**2, [x >= -1, sp.Or(x <= -2, sp.And(x >= 3, 1 / y >= x))]),
    "a quotient": (x / (x + 3), [x >= 1, x <= 4]),
    "roots": (sp.sqrt(x) + sp.cbrt(x) * sp.sqrt(2), [x >= 2, x <= 4]),
    "maxima": (sp.Max(x, 2 * y, -y) + abs(x - y), [x >= 1, x <= 3, y >= -3, y <= 3]),
    "pieces": (sp.Piecewise((x**2 - x + 4, x < 2), (10 + 1 / x, True)), [x >= 1, x <= 4]),
    "angles": (sp.sin(x + y) + sp.cos(x) + sp.sin(y), [sp.cos(x) >= half]),
    "a strict inequality at a jump": (sp.Piecewise((-9, x < 1), (x, True)), [x >= 1, x <= 4]),
    "any number": (x * sp.EulerGamma, [x >= 1, x <= 2]),
    "exp and log": (sp.exp(x) - sp.log(x + 3) * sp.pi / 4, [x >= 1, x <= 2]),
    "sin and cos": (x + sp.sin(x) * sp.cos(x / 3), [x >= 7, x <= 8]),
    "inverse functions": (sp.atan(x) + sp.asin(x / 2) + sp.tanh(x), [x >= 1, x <= 2]),
    "floor": (x**2 - 3 * sp.floor(x) + sp.Mod(x, 2), [x >= 3, x <= 6]),
    "a power": (x ** sp.Rational(17, 13) - x / 9, [x >= 1, x <= 2]),
}
CLAIMS = [
    (MOTZKIN >= 0, []),
    (sp.log(1 + x) >= 2 * x / (2 + x), [x >= 0]),
    (sp.sin(x) >= 2 * x / sp.pi, [x >= 0, x <= sp.pi / 2]),
    (sp.exp(x) > x, []),
    (sp.And(sp.Ne(x, 0), sp.Not(sp.sqrt(x) >= 1, evaluate=False) | (x >= 1)), [x >= half]),
    (sp.Eq(x, y), [sp.Eq(x**2 + y**2, 2 * x * y)]),
    (sp.log(-1 - x**2) >= 7, []),
    (x * y > 7, [x >= 1, x**3 <= 0]),
]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return Session(tmp_path_factory.mktemp("rocq"))


@pytest.fixture(scope="module")
def documents():
    bounds = {rule: sos.minimize(*problem, tol=1e-3).certify()._document for rule, problem in RULES.items()}
    return bounds | {"a strict fact": sos.prove(x >= 1, [x * y >= y, y > 0])._document}


def plus(terms, constant):
    return [*terms, [str(constant), []]]


def with_a_higher_bound(document):
    document["bound"] = str(Fraction(document["bound"]) + 1)
    conclusion = plus(document["problem"]["objective"], -Fraction(document["bound"]))
    document["steps"].append({"claim": conclusion, "squares": [], "multiples": []})


def with_a_weaker_hypothesis(document):
    document["problem"]["inequalities"][0] = plus(document["problem"]["inequalities"][0], 5)


def with_a_false_step(document):
    """The first enclosure claims more; or without one, each identity gets a further square."""
    claims = [step for step in document["steps"] if "claim" in step]
    if step := next((step for step in claims if "enclosure" in step), None):
        step["claim"] = plus(step["claim"], -1000)
    else:
        for step in claims:
            step["squares"].append({"weight": "1000", "base": [["1", []]], "times": []})


def test_each_rule_is_accepted(session, documents):
    old = [json.loads(path.read_text()) for path in sorted((ROOT / "tests" / "data").glob("format-*.json"))]
    proved = [sos.prove(*claim)._document for claim in CLAIMS]
    infeasible = sos.minimize(x, [x**2 + y**2 <= 1, x * y >= 1]).certify()._document
    short = sos.minimize(x**4 + y**3 - x * y + x, [x**2 + y**2 <= 1]).certify(digits=4)._document
    everything = [*documents.values(), *old, *proved, infeasible, short]
    keys = {key for d in everything for step in d["steps"] for key in (*step, *step.get("enclosure", ()))}
    assert keys >= {"multiplier", "over", "forms", "split", "integer", "enclosure", "turn"}
    assert {term["kind"] for d in everything for term in d["problem"].get("terms", ())} == set(verifier.KINDS)
    assert {key for d in everything for key in d} >= {"circles", "angles", "abbreviations"}
    assert [own.output for own in session.outcomes(list(map(proof_text, everything))) if not own.is_accepted] == []


@pytest.mark.parametrize("change", [with_a_higher_bound, with_a_weaker_hypothesis, with_a_false_step])
def test_each_rule_is_rejected_after_a_change(session, documents, monkeypatch, change):
    """Our own verifier is made to believe every claim, so that only Rocq stands in the way."""
    changed = {
        rule: {key: part for key, part in copy.deepcopy(d).items() if key != "value"} for rule, d in documents.items()
    }
    for document in changed.values():
        change(document)
    assert [rule for rule, document in changed.items() if is_true(document)] == []
    monkeypatch.setattr(verifier._Checker, "check_claim", lambda self, step: self.learn(step.polynomial))
    monkeypatch.setattr(verifier._Checker, "check_enclosure", lambda self, claim, reason: self.learn(claim))
    texts = list(map(proof_text, changed.values()))
    assert [rule for rule, own in zip(changed, session.outcomes(texts)) if own.is_accepted] == []
    # It is the checker that rejects them: with its verdict assumed, the rest goes through.
    assumed = [text.replace("Proof. vm_cast_no_check (@eq_refl bool true). Qed.", "Admitted.") for text in texts]
    assert all(own.is_accepted for own in session.outcomes(assumed))


def test_a_theorem_that_is_edited_alone_is_rejected(session):
    text = proof_text(sos.prove(x**2 >= 4, [x >= 2])._document)
    start, theorem = text.split("Theorem claim")
    edits = [theorem, theorem.replace("4 <=", "5 <="), theorem.replace("2 <= x", "1 <= x")]
    outcomes = session.outcomes([f"{start}Theorem claim{edited}" for edited in edits])
    assert [own.is_accepted for own in outcomes] == [True, False, False]


def test_names_stay_names(session):
    names = [
        "forall",
        "sin",
        "x[1, 2]",
        "x_1_2",
        '*) Axiom a : False. (* "',
        "R",
        "\u03b1",
        "\u03bb",
        "t1",
        "x0",
        "S",
        "\n",
        "is",
    ]
    symbols = [sp.Symbol(name) for name in names]
    text = proof_text(sos.prove(sp.Add(*(s**2 for s in symbols)) + sp.sin(symbols[0]) ** 2 >= 0)._document)
    assert session.outcomes([text])[0].is_accepted and "Axiom" not in text
    assert len(set(re.search(r"claim :\s+forall (.*) : R,", text)[1].split())) == len(names) and "\u03b1 ^ 2" in text


def test_a_whole_file_is_applied_in_a_proof_by_hand_and_rests_only_on_the_libraries(tmp_path):
    assert main(["prove", "log(1 + x) >= 2*x/(2 + x)", "--given", "x >= 0", "--rocq", str(tmp_path / "Bound.v")]) == 0
    assert not re.search(r"Admitted|admit|Axiom|Parameter", (tmp_path / "Bound.v").read_text())
    (tmp_path / "Use.v").write_text(
        """Require Import Reals Lra Bound. Open Scope R_scope.
        Lemma two_thirds : 2 / 3 <= ln 2.
        Proof. replace (ln 2) with (ln (1 + 1)) by (f_equal; lra). pose proof (claim 1). lra. Qed.
        Print Assumptions claim."""
    )
    for name in ("Bound.v", "Use.v"):
        run = subprocess.run(["coqc", name], cwd=tmp_path, capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, "")
    libraries = {line.split()[0].split(".")[0] for line in run.stdout.splitlines()[1:] if line[0] != " "}
    own = "Uint63 PrimInt63 PArray ClassicalDedekindReals FunctionalExtensionality Classical_Prop Description"
    assert libraries <= set(own.split())
