import copy
import json
import random
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp
from helpers import ROOT, random_problem

import sossparse as sos
from sossparse import verifier

DATA = ROOT / "tests" / "data"


def sample(version):
    return json.loads((DATA / f"format-{version}.json").read_text())


@pytest.mark.parametrize(("version", "bound"), [(1, 3), (2, 2), (3, 1)])
def test_each_released_format_opens_whole(tmp_path, version, bound):
    certificate = sos.load_certificate(DATA / f"format-{version}.json")
    assert certificate.verify()
    assert certificate.bound == bound
    certificate.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == sample(version)


def test_the_verifier_runs_alone_on_the_standard_library(tmp_path):
    shutil.copy(verifier.__file__, tmp_path / "check.py")
    (tmp_path / "false.json").write_text(json.dumps(sample(1) | {"bound": "2"}))
    for path, status in ((DATA / "format-1.json", 0), ("false.json", 1), ("check.py", 2)):
        assert subprocess.run([sys.executable, "-I", "-S", "check.py", path], cwd=tmp_path).returncode == status


@cache
def solved(seed):
    objective, constraints, bounds = random_problem(seed, 3)
    result = sos.minimize(objective, constraints, bounds=bounds)
    return result.certify()._document, Fraction(result.value)


def raise_the_bound(document, value, generator):
    """Consistently, so that only the arithmetic can tell."""
    excess = value - Fraction(document["bound"]) + Fraction(1, 10 ** generator.randint(1, 7))
    document["bound"] = str(Fraction(document["bound"]) + excess)
    document["steps"][-1]["claim"].append([str(-excess), []])


def drop_the_constraints(document, value, generator):
    """Without them the cubic is unbounded below."""
    inequalities = document["problem"]["inequalities"]
    inequalities[:] = [[["1", []]]] * len(inequalities)


def negate_a_weight(document, value, generator):
    square = generator.choice(document["steps"][-1]["squares"])
    square["weight"] = "-" + square["weight"]


def cite(index):
    def change(document, value, generator):
        facts = len(document["problem"]["inequalities"]) + len(document["steps"]) - 1
        generator.choice(document["steps"][-1]["squares"])["times"] = [index(facts)]

    return change


def prove_a_false_claim_by_itself(document, value, generator):
    raise_the_bound(document, value, generator)
    itself = len(document["problem"]["inequalities"]) + len(document["steps"]) - 1
    document["steps"][-1] |= {"squares": [{"weight": "1", "base": [["1", []]], "times": [itself]}], "multiples": []}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "change",
    [
        raise_the_bound,
        drop_the_constraints,
        negate_a_weight,
        cite(lambda _: -1),
        cite(lambda facts: facts + 1),
        prove_a_false_claim_by_itself,
    ],
)
def test_a_certificate_made_false_is_rejected(seed, change):
    document, value = solved(seed)
    assert verifier.verify(document)
    document = copy.deepcopy(document)
    change(document, value, random.Random(seed))
    with pytest.raises(verifier.FalseCertificate, match=r"step \d"):
        verifier.verify(document)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.update(version=1),
        lambda d: d["problem"].update(inequalities=[]),
        lambda d: d["steps"][0].update(multiplier=[], multiples=[]),
        lambda d: d["steps"][0]["multiples"][0].update(equality=-1),
        lambda d: d.update(bound="infeasible"),
        lambda d: d.update(steps=[]),
        lambda d: d["problem"].update(sense="max"),
    ],
)
def test_a_multiplier_counts_only_in_format_2_and_if_it_is_positive(change):
    change(document := sample(2))
    with pytest.raises(verifier.FalseCertificate):
        verifier.verify(document)


@pytest.mark.parametrize("seed", range(30))
def test_the_interval_rule_accepts_a_term_exactly_down_to_its_minimum(seed):
    generator = random.Random(seed)
    ends = [sorted(generator.sample(range(-3, 4), 2)) for _ in range(2)]
    powers, factor = [generator.randint(1, 4) for _ in range(2)], generator.choice([-2, 3])
    least = min(
        factor * a ** powers[0] * b ** powers[1]
        for a in range(ends[0][0], ends[0][1] + 1)
        for b in range(ends[1][0], ends[1][1] + 1)
    )
    term = [str(factor), [0] * powers[0] + [1] * powers[1]]
    facts = [
        [[str(2 * s), [v]], [str(-2 * s * end), []]] for v, pair in enumerate(ends) for s, end in zip((1, -1), pair)
    ]

    def claiming(bound):
        problem = {"sense": "min", "objective": [term], "inequalities": facts, "equalities": []}
        step = {"claim": [term, [str(-bound), []]], "squares": [], "multiples": []}
        return sample(1) | {"problem": problem, "bound": str(bound), "steps": [step]}

    assert verifier.verify(claiming(least))
    with pytest.raises(verifier.FalseCertificate):
        verifier.verify(claiming(least + Fraction(1, 10**30)))


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.update(version=6),
        lambda d: d.update(version=True),
        lambda d: d.update(bound=3),
        lambda d: d.update(bound="1e999999999"),
        lambda d: d.update(bound="1/0"),
        lambda d: d.update(bound="9" * 10**6),
        lambda d: d.update(variables=["x", "x"]),
        lambda d: d["problem"].update(objective=[["1", [-1]]]),
        lambda d: d["problem"].update(objective=[["1", [1, 0]]]),
        lambda d: d["problem"].update(objective=[["1", [0] * 10**6]]),
        lambda d: d["steps"][0].pop("squares"),
        lambda d: d["steps"][0]["squares"][1].update(times=[0] * 10**5),
    ],
)
def test_malformed_and_absurd_certificates(change):
    change(document := sample(1))
    with pytest.raises(verifier.MalformedCertificate):
        verifier.verify(document)


def test_names_in_a_file_stay_text(tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    (tmp_path / "c.json").write_text(json.dumps(sample(2) | {"variables": [name]}))
    assert sos.load_certificate(tmp_path / "c.json").as_expr().free_symbols == {sp.Symbol(name)}
    assert not (tmp_path / "made").exists()
