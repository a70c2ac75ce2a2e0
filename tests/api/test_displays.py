import logging
import re

import families
import sympy as sp
from helpers import manual_problem, x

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


def test_the_two_programs_are_written_in_the_users_variables():
    relaxation = sos.Problem(x**3 - x, [x**2 <= 900]).relax(2, moment_bounds=False)
    moment_side, sos_side = (
        re.sub(r"\s+", " ", str(program)) for program in (relaxation.moment_program(), relaxation.sos_program())
    )
    assert "minimize y[x^3] - y[x]" in moment_side
    assert "[ 1 y[x] y[x^2]] >> 0 [ y[x] y[x^2] y[x^3]] [y[x^2] y[x^3] y[x^4]]" in moment_side
    assert "[ -y[x^2] + 900 -y[x^3] + 900*y[x]] >> 0" in moment_side
    assert "x^3 - x - gamma = s1 + (-x^2 + 900)*s2" in sos_side


def test_a_program_that_was_changed_is_not_shown_as_it_was_built():
    program = sos.Problem(x**2, bounds={x: (0, 8)}).relax(1).moment_program()
    assert "y[x^2]" in str(program)
    program.add_constraint(program.variables["y"][0] >= 0.75)
    assert "y[x^2]" not in str(program)
    assert "0.75" in str(program)


def test_large_programs_are_cut_and_say_so():
    relaxation = families.problem("chained_wood", 300).relax()
    for program in (relaxation.moment_program(), relaxation.sos_program()):
        assert len(str(program).splitlines()) < 80
        assert re.search(r"\d+ more (blocks|terms)", str(program))
        assert re.search(r"\d+ more (blocks|terms)", program.latex())


def test_names_stay_text_in_identities_and_programs():
    name = sp.Symbol("}$\\input{a}%")
    problem = sos.Problem(name**4 - name, [name**2 <= 4])
    result, relaxation = problem.solve(), problem.relax()
    short = result.certify(digits=3)
    for thing in (short, short.identity, result.certificate, relaxation.moment_program(), relaxation.sos_program()):
        assert "input" in thing.latex()
        assert not re.search(r"\\input|(?<!\\)[$%]", thing.latex())
