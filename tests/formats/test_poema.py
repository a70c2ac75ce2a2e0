import json

import pytest
import sympy as sp
from helpers import x, y

import sossparse as sos


def document(terms=([1.5, [2], [2]], [-1, [1, 1]], [3]), **changes):
    constraints = [
        {"set": s, "polynomial": {"terms": [[1, [1], [1]], [-k]]}} for k, s in enumerate([">=0", "<=0", "=0"])
    ]
    objective = {"set": "sup", "polynomial": {"terms": terms}}
    whole = {
        "type": "polynomial",
        "variables": ["x", "y"],
        "nvar": 2,
        "objective": objective,
        "constraints": constraints,
    }
    return json.dumps(whole | changes)


def test_all_three_forms_of_term_and_of_constraint(tmp_path):
    (tmp_path / "p.json").write_text(document(), "utf-16")
    expected = sos.Problem(1.5 * y**2 - x * y + 3, [x >= 0, x <= 1, sp.Eq(x, 2)], sense="max")
    assert sos.read(tmp_path / "p.json") == expected


def test_the_objective_may_be_absent(tmp_path):
    (tmp_path / "p.json").write_text(document(objective=None))
    assert sos.read(tmp_path / "p.json").objective == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (document(type="sdp"), "'sdp'"),
        (document(nvar=3), "nvar"),
        (document(nvar="2", variables=None), "nvar.*whole number"),
        (document(variables=["x", "x"]), "twice"),
        (document([[1, [1], [0]]]), "term 1.*from 1 to 2"),
        (document([[1, [1, 1, 1]]]), "from 1 to 2"),
        (document([[1, [-1], [1]]]), "nonnegative"),
        (document([["1"]]), "not a finite number"),
        (document([[float("nan")]]), "not a finite number"),
        (document()[:-9], "not valid JSON"),
        ("", "empty"),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(sos.ParseError, match=words):
        sos.read(tmp_path / "p.json")
