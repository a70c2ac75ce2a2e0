"""`sossparse.control`, against what is known of some flows."""

import numpy as np
import pytest
import sympy as sp
from helpers import x, y, z

import sossparse as sos
from sossparse import control

VAN_DER_POL = {x: -y, y: x + (x**2 - 1) * y}


def holds(region, point):
    return bool(region.lyapunov.subs(dict(zip(region.flow, point))) <= region.level)


def test_the_published_level_of_van_der_pol():
    region = control.region_of_attraction(VAN_DER_POL)
    assert region.lyapunov == 3 * x**2 / 2 - x * y + y**2
    assert float(region.level) == pytest.approx(2.3045, abs=1e-4)
    assert all(certificate.verify() for certificate in region.certificates)


@pytest.mark.slow
def test_a_quartic_nearly_fills_the_true_region():
    """The origin attracts just the unit disc's image, and the linearization's ellipse fills far less of that."""
    u, v = x, y - x**2 / 2
    rate = (u**2 + v**2 - 1) * u
    region = control.region_of_attraction({x: rate, y: (u**2 + v**2 - 1) * v + x * rate}, 4)
    rim = [(np.cos(a), np.sin(a)) for a in np.linspace(0, 6.2, 30)]
    assert not any(holds(region, (c, s + c**2 / 2)) for c, s in rim)
    assert all(holds(region, (0.85 * c, 0.85 * s + (0.85 * c) ** 2 / 2)) for c, s in rim)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flow", "equilibrium", "inside", "outside"),
    [
        ({x: -x + x**3 / 1e12}, None, [9e5], [1e6]),
        ({x: 0.3 * x * (1 - x / 7.5)}, [7.5], [1], [0]),
        ({x: 1 - 3 * x}, {x: 1 / 3}, [2], [1e9]),
        ({x: -x / (2 + x)}, None, [1.5], [-2]),
        ({x: y, y: sp.sin(x) - y}, {x: np.pi}, [4, 0], [0, 0]),
        ({x: -sp.sin(x)}, None, [2], [sp.pi]),
    ],
)
def test_units_floats_quotients_and_angles(flow, equilibrium, inside, outside):
    region = control.region_of_attraction(flow, equilibrium=equilibrium)
    assert holds(region, inside) and not holds(region, outside)


def test_a_chain_gets_a_sparse_function():
    s = sp.symbols("s:12")
    region = control.region_of_attraction({v: -v + v**3 + (s[k - 1] if k else 0) / 10 for k, v in enumerate(s)})
    assert len(region.lyapunov.args) <= 2 * len(s)
    assert holds(region, [0.3] + [0] * 11) and not holds(region, [0] * 11 + [1])


def test_a_barrier_and_its_plot():
    start, unsafe = (x - 1.5) ** 2 + y**2 <= 0.25, (x + 1) ** 2 + (y + 1) ** 2 <= 0.16
    found = control.barrier({x: y, y: -x + x**3 / 3 - y}, start, [unsafe], sp.And(x**2 <= 9, y**2 <= 9))
    assert found.function.subs({x: 2, y: 0}) < 0 < found.function.subs({x: -1, y: -1})
    assert all(certificate.verify() for certificate in found.certificates)
    labels = [text.get_text() for text in sos.plot.portrait(found).axes[0].get_legend().get_texts()]
    assert labels == ["initial", "unsafe", "outside the domain", "barrier"]


@pytest.mark.parametrize("rate", [1, -1 / (x - 3)])
def test_no_barrier_where_a_trajectory_arrives(rate):
    """The second denominator is negative there, so clearing it must not turn the flow round."""
    with pytest.raises(sos.CertificationError, match="no barrier"):
        control.barrier({x: rate}, x**2 <= 0.25, x >= 1, x**2 <= 4, degree=2)


def test_a_slice_of_a_region():
    region = control.region_of_attraction({x: -x + x**3, y: -y, z: -z})
    axes = sos.plot.portrait(region, states=[x, z], at={y: 0.5}).axes[0]
    assert (axes.get_ylabel(), axes.get_title()) == ("z", "proved region of attraction, at y = 0.5")
    assert axes.get_xlim()[1] == pytest.approx(1.6 * np.sqrt(0.75), rel=0.05)


def test_lorenzs_mean_height():
    """Malkus showed that the mean of z is at most 27, which two equilibria attain."""
    flow = {x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - sp.Rational(8, 3) * z}
    assert 27 <= control.time_average(flow, z, 2).bound <= 27.001


def test_the_average_over_a_turning_angle():
    """With x' = 2 + sin x, the mean rate is sqrt(3), so the mean of -sin x is 2 - sqrt(3)."""
    assert 2 - sp.sqrt(3) <= control.time_average({x: 2 + sp.sin(x)}, -sp.sin(x), 6).bound <= 0.2685


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: control.region_of_attraction({x: x}), sos.ModelError, "unstable"),
        (lambda: control.region_of_attraction({x: 1 - x}), sos.ModelError, "origin is no equilibrium"),
        (lambda: control.region_of_attraction({x: -x}, equilibrium=[0, 0]), sos.ModelError, "each of the 1"),
        (lambda: control.region_of_attraction({x: -x + y}), sos.ModelError, "y has no rate"),
        (lambda: control.region_of_attraction({x: -x}, 3), sos.ModelError, "even"),
        (lambda: control.region_of_attraction({x: "-x"}), sos.ModelError, "neither"),
        (lambda: control.region_of_attraction({x: 1 - sp.exp(x)}), sos.ModelError, r"exp\(x\) is not supported"),
        (lambda: control.region_of_attraction({x: -x, sp.Symbol("x", real=True): 0}), sos.ModelError, "rename"),
        (lambda: control.region_of_attraction({x: -(x**3)}), sos.CertificationError, "real part 0"),
        (lambda: control.region_of_attraction(VAN_DER_POL, time_limit=1e-9), sos.CertificationError, "time limit"),
        (lambda: control.barrier({x: -x}, x <= 1, x >= 1), sos.ModelError, "overlap: both hold x = 1"),
        (lambda: control.barrier({x: -x}, x <= 0, y >= 1), sos.ModelError, "y has no rate"),
        (lambda: control.time_average({x: 0}, x, 2), sos.CertificationError, "no bound"),
    ],
)
def test_clear_errors(call, error, words):
    with pytest.raises(error, match=words):
        call()
