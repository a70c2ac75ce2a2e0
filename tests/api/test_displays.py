import logging
import re

import families
import sympy as sp
from helpers import manual_problem

import sossparse as sos


def displays(problem):
    result = problem.solve(order=2, sparsity="correlative")
    for thing in (problem, result, result.relaxation, result.attempts, result.certificate, result.certify()):
        yield repr(thing), thing._repr_html_(), getattr(thing, "_repr_latex_", lambda: None)()


def test_displays_stay_short_on_large_problems():
    for text, html, latex in displays(families.problem("chained_wood", 300)):
        assert len(text) < 800
        assert len(html) < 2500
        assert latex is None


def test_names_stay_text():
    name = sp.Symbol("<script>$\\input{a}\x1b")
    shown = list(displays(sos.Problem(name**2 - 2 * name)))
    assert shown[-1][2]
    for text, html, latex in shown:
        assert "\x1b" not in text
        assert "<script>" not in (html or latex)
        assert not re.search(r"\\input|.\$.", latex or "")


def test_progress_goes_to_stderr_and_diagnostics_to_logging(capsys, caplog):
    with caplog.at_level(logging.INFO, "sossparse"):
        manual_problem().solve(progress=True)
    captured = capsys.readouterr()
    assert captured.out == ""
    assert re.search(r"order 2.*iteration \d+, gap", captured.err)
    assert "order=2" in caplog.text
