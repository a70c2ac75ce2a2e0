import families
import numpy as np
import pytest
import sympy as sp
from helpers import MANUAL_FILE, manual_problem, x, y

import sossparse as sos
from sossparse import plot
from sossparse._cli.main import main
from sossparse._problem.grid import GridValuation


def drawn(figure):
    assert figure._repr_png_().startswith(b"\x89PNG")
    return figure.axes[0]


def test_a_ring_of_five_needs_two_fill_edges():
    v = sp.symbols("v:4") + (sp.Symbol(r"$\frac{$"),)
    ring = sos.Problem(sp.Add(*((a - b) ** 2 for a, b in zip(v, v[1:] + v[:1]))))
    assert drawn(plot.graph(ring)).get_title() == "5 variables, 5 edges, 2 fill edges; 3 cliques of at most 3"


def test_large_problems():
    relaxation = families.problem("broyden_tridiagonal", 200).relax()
    assert "198 cliques" in drawn(plot.graph(relaxation)).get_title()
    assert max(bar.get_height() for bar in drawn(plot.blocks(relaxation)).patches) == 198


def test_blocks_and_bounds():
    assert len(drawn(plot.blocks(manual_problem().relax(3))).patches) == 10
    [line] = drawn(plot.bounds(sos.compare(manual_problem(), [1, 3], ["dense"]))).lines
    assert line.get_ydata() == pytest.approx([-9.647059, -6.517926])


def test_the_landscape_marks_the_minimizers():
    stars = drawn(plot.landscape(sos.minimize(x * y, [x**2 + y**2 <= 2]))).lines[-1]
    assert sorted(stars.get_xdata()) == pytest.approx([-1, 1])


@pytest.mark.parametrize("kind", ["graph", "blocks", "bounds"])
def test_from_the_command(tmp_path, kind):
    assert main(["plot", str(MANUAL_FILE), str(tmp_path / "p.svg"), "--kind", kind]) == 0
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_a_tree_shows_the_bound_and_the_value_closing():
    k = sp.symbols("k:3", integer=True)
    objective, constraint = sum(k) + k[0] * k[1], k[0] ** 2 + 2 * k[1] ** 2 + 3 * k[2] ** 2 <= 49
    result = sos.maximize(objective, constraint, bounds=dict.fromkeys(k, (0, 9)), order=1, branching=True)
    value, bound = (line.get_ydata() for line in drawn(plot.bounds(result)).lines)
    assert list(bound) == sorted(bound, reverse=True)
    assert bound[0] > bound[-1] == value[-1] == result.value


def test_the_landscape_shades_only_where_the_written_logic_fails():
    """The quotient of the second alternative is undefined on the line x = 0, where the first one may hold."""
    pieces = sp.Piecewise((x**2 + y**2, x < 1), (5 + y, True))
    problem = sos.Problem(pieces, [sp.Or(y >= 1, 1 / x <= -1)], bounds={x: (-2, 2), y: (-2, 2)})
    written = problem._translation.written
    grid = GridValuation(written, [np.array([[0.0, 0.0, -0.5, 1.5]]), np.array([[1.5, 0.0, 0.0, 2.0]])], (1, 4))
    assert list(grid.feasibility()[0] >= 0) == [True, False, True, True]
    assert list(grid.at(written.objective)[0]) == [2.25, 0, 0.25, 7]
    drawn(plot.landscape(problem.solve()))


def test_the_landscape_has_functions():
    result = sos.minimize(sp.sin(x * y) - sp.log(x) + x, bounds={x: (-1, 3), y: (-2, 2)})
    assert plot.landscape(result)._repr_png_().startswith(b"\x89PNG")
