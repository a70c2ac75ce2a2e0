"""Format 3: proofs by cases, whole numbers, strict facts and matrices."""

import copy
import json
import random
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp
from helpers import ROOT, integer_problem, x

import sossparse as sos
from sossparse import verifier
from sossparse._cli.main import main

ONE, X, MINUS_X = [["1", []]], [["1", [0]]], [["-1", [0]]]


def document_for(objective, bound, steps, **problem):
    problem = {"sense": "min", "objective": objective, "inequalities": [], "equalities": []} | problem
    head = {"format": "sossparse-certificate", "version": 3, "variables": ["x"]}
    return head | {"problem": problem, "bound": bound, "steps": steps}


def claim(polynomial, *cited, **more):
    """The polynomial is the sum of the cited facts and of something that the box makes nonnegative."""
    squares = [{"weight": "1", "base": ONE, "times": [index]} for index in cited]
    return {"claim": polynomial, "squares": squares, "multiples": [], **more}


@cache
def tree_proof(seed):
    """Of a problem whose relaxation is weak, with its true minimum."""
    problem, minimum = integer_problem(seed, feasible=True)
    document = problem.solve(order=1, sparsity="dense", products="none", branching=True).certify()._document
    return document, minimum


def with_cases(count):
    documents = (tree_proof(seed) for seed in range(100))
    return [pair for _, pair in zip(range(count), (p for p in documents if len(splits(p[0], "integer")) > 1))]


def splits(document, key="split"):
    return [number for number, step in enumerate(document["steps"]) if key in step]


def brackets(steps, start):
    """The places of the "otherwise" and the "join" that belong to a split."""
    depth, found = 0, []
    for number, step in enumerate(steps[start:], start):
        depth += "split" in step
        found += [number] * (depth == 1 and ("otherwise" in step or "join" in step))
        depth -= "join" in step
        if not depth:
            return found


def leave_out_a_case(document, generator):
    steps = document["steps"]
    middle, end = brackets(steps, generator.choice(splits(document)))
    del steps[middle:end]


def empty_a_case(document, generator):
    steps = document["steps"]
    middle, end = generator.choice(
        [ends for start in splits(document) if (ends := brackets(steps, start))[1] > ends[0] + 1]
    )
    del steps[middle + 1 : end]


def leave_a_case_open(document, generator):
    del document["steps"][generator.choice(splits(document, "join"))]


def make_the_variables_real(document, generator):
    document["problem"]["integers"] = []


def halve_an_integer_split(document, generator):
    step = document["steps"][generator.choice(splits(document, "integer"))]
    step["split"] = [[str(Fraction(value) / 2 + Fraction(1, 4)), monomial] for value, monomial in step["split"]]


def call_it_version_2(document, generator):
    document["version"] = 2


@pytest.mark.parametrize(
    "spoil",
    [
        leave_out_a_case,
        empty_a_case,
        leave_a_case_open,
        make_the_variables_real,
        halve_an_integer_split,
        call_it_version_2,
    ],
)
def test_a_spoiled_tree_is_rejected(spoil):
    for seed, (document, minimum) in enumerate(with_cases(4)):
        assert verifier.verify(document)
        assert Fraction(document["bound"]) == minimum
        spoil(document := copy.deepcopy(document), random.Random(seed))
        with pytest.raises((verifier.FalseCertificate, verifier.MalformedCertificate)):
            verifier.verify(document)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("cites", [True, False])
def test_a_fact_does_not_outlive_its_case(seed, cites):
    """Neither by its index nor through the box. x - c >= 0 is true in the first case, and false for all x."""
    generator = random.Random(seed)
    shift, depth = generator.randint(1, 9), generator.randint(0, 5)
    fact = [["1", [0]], [str(-shift), []]]
    inner = [{"split": fact}, claim(fact, *[depth] * cites), claim(ONE), {"otherwise": True}, claim(ONE), {"join": ONE}]
    nested = [{"split": ONE}] * depth + inner + [{"otherwise": True}, claim(ONE), {"join": ONE}] * depth
    assert verifier.verify(document_for(ONE, "0", nested))
    for index in range(depth + 3) if cites else [None]:
        with pytest.raises(verifier.FalseCertificate, match=f"step {len(nested) + 1} of"):
            verifier.verify(document_for(X, str(shift), [*nested, claim(fact, *[index] * cites)]))


def test_the_first_case_is_not_known_in_the_second():
    steps = [{"split": X}, {"otherwise": True}, claim(X), {"join": X}]
    with pytest.raises(verifier.FalseCertificate, match="step 3"):
        verifier.verify(document_for(X, "0", steps))


@pytest.mark.parametrize("power", [1, 2, 3])
def test_only_a_strict_fact_divides(power):
    """x^k (x - 1) >= 0 gives x >= 1 where x > 0, but not where x >= 0."""
    product, goal = [["1", [0] * (power + 1)], ["-1", [0] * power]], [["1", [0]], ["-1", []]]
    document = document_for(X, "1", [claim(goal, 1, over=[0] * power)], inequalities=[X, product], strict=[0])
    assert verifier.verify(document)
    document["problem"]["strict"] = []
    with pytest.raises(verifier.FalseCertificate, match="not strict"):
        verifier.verify(document)


@pytest.mark.parametrize("is_integer", [False, True])
def test_the_second_case_is_strict_unless_the_split_is_integer(is_integer):
    """Dividing 0 >= 0 by the second hypothesis."""
    divided = claim([], over=[0])
    steps = [{"split": X, "integer": is_integer}, claim([]), {"otherwise": True}, divided, {"join": []}]
    document = document_for([], "0", steps, integers=[0])
    if is_integer:
        with pytest.raises(verifier.FalseCertificate, match="not strict"):
            verifier.verify(document)
    else:
        assert verifier.verify(document)


def test_a_matrix_gives_its_quadratic_forms():
    """[[1, x], [x, 1]] is semidefinite, so (1, 1) gives 2 + 2 x >= 0."""
    form = {"weight": "1/2", "vector": [ONE, ONE], "matrix": 0}
    document = document_for(X, "-1", [claim([*X, *ONE], forms=[form])], matrices=[[[ONE, X], [X, ONE]]])
    assert verifier.verify(document)
    form |= {"weight": "-1/2", "vector": [ONE, [["-1", []]]]}
    document |= {"bound": "1", "steps": [claim([*X, ["-1", []]], forms=[form])]}
    with pytest.raises(verifier.FalseCertificate, match="negative"):
        verifier.verify(document)


def test_a_deep_tree_needs_no_recursion():
    depth = 20_000
    steps = [{"split": ONE}] * depth + [{"otherwise": True}, claim(ONE), {"join": ONE}] * depth
    assert verifier.verify(document_for(ONE, "0", steps))


def test_cases_are_shown():
    document = json.loads((ROOT / "tests" / "data" / "format-3.json").read_text())
    del document["problem"]["matrices"]
    lines = repr(sos.ExactCertificate(document)).splitlines()
    assert lines[2].endswith("k + 5 > 0, k is whole")
    cases = [line for line in lines[5:] if not line.startswith(" ")]
    assert cases == ["if k - 1 >= 0:", "otherwise -k >= 0:", "so in both cases 4*k^2 - 4*k >= 0"]
    assert lines[8].startswith("  (k + 5)*(4*k^2 - 4*k) = ")


def test_a_tree_under_a_bound_on_one_variable_is_certified():
    """Assuming the bound false then narrows the verifier's box, and can empty it."""
    b = sp.symbols("b:5", integer=True)
    level = sum((2 * (k % 3) - 1) * b[k] * b[k - 1] + (2 - k) * b[k] for k in range(5))
    best = max(level.subs(dict(zip(b, map(int, f"{n:05b}")))) for n in range(32))
    for order in (1, 2):
        result = sos.maximize(x, [x <= level], bounds=dict.fromkeys(b, (0, 1)), order=order, branching=True)
        assert best <= result.certify().bound < best + 1e-4


def test_a_proof_for_whole_numbers_is_not_one_for_real_numbers(tmp_path, capsys):
    k = sp.Symbol("k", integer=True)
    whole, real = (sos.Problem(v**2 - v, bounds={v: (-3, 3)}) for v in (k, sp.Symbol("k")))
    whole.solve().certify().save(proof := tmp_path / "proof.json")
    assert json.loads(proof.read_text())["bound"] == "0"
    for problem, status in ((whole, 0), (real, 1)):
        problem.write_gams(tmp_path / "model.gms")
        assert main(["verify", str(proof), "--problem", str(tmp_path / "model.gms")]) == status
    assert "whole number that is not one" in capsys.readouterr().err


def test_a_proof_may_not_make_a_constraint_strict_or_add_a_matrix(tmp_path, capsys):
    sos.Problem(x, [x >= 0]).write_gams(tmp_path / "model.gms")
    for added, status in (({}, 0), ({"strict": [0]}, 1), ({"matrices": [[[MINUS_X]]]}, 1)):
        (tmp_path / "proof.json").write_text(json.dumps(document_for(X, "0", [claim(X)], inequalities=[X], **added)))
        assert main(["verify", str(tmp_path / "proof.json"), "--problem", str(tmp_path / "model.gms")]) == status
    assert capsys.readouterr().err.count("is true, but not about") == 2
