"""What differs on other computers than this one."""

import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy as sp
from packaging.requirements import Requirement

import sossparse as sos
from sossparse._points import uno
from sossparse._support.machine import process_pool


@pytest.mark.parametrize(
    ("system", "machine", "release", "version", "has_wheels"),
    [
        ("linux", "x86_64", "6.1.0-13-amd64", "#1 SMP Debian", True),
        ("linux", "aarch64", "5.19.0", "#1 SMP", True),
        ("linux", "x86_64", "6.6.14-0-lts", "#1-Alpine SMP", False),
        ("linux", "ppc64le", "6.1.0", "#1 SMP", False),
        ("darwin", "arm64", "23.6.0", "", False),
        ("darwin", "arm64", "24.1.0", "", True),
        ("win32", "AMD64", "10", "", True),
        ("win32", "ARM64", "11", "", False),
    ],
)
def test_uno_is_required_only_where_it_has_wheels(system, machine, release, version, has_wheels):
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
    [uno] = [Requirement(text) for text in project["dependencies"] if text.startswith("unopy")]
    names = "sys_platform", "platform_machine", "platform_release", "platform_version"
    assert uno.marker.evaluate(dict(zip(names, (system, machine, release, version)))) == has_wheels


@pytest.fixture
def without_uno(monkeypatch):
    monkeypatch.setitem(sys.modules, "unopy", None)
    uno._library.cache_clear()
    yield
    uno._library.cache_clear()


def test_a_large_local_search_without_uno(without_uno, monkeypatch):
    """The least sum on 60 unit circles is -60 sqrt(2)."""
    calls, method = [], uno.minimize_trust_region
    monkeypatch.setattr(uno, "minimize_trust_region", lambda *given: calls.append(1) or method(*given))
    x = sp.symbols("x:120")
    result = sos.minimize(sp.Add(*x), [x[k] ** 2 + x[k + 1] ** 2 <= 1 for k in range(0, 120, 2)])
    assert calls and (result.status, result.value) == ("optimal", pytest.approx(-60 * 2**0.5))


def test_more_jobs_than_windows_allows(monkeypatch):
    monkeypatch.setattr("sossparse._support.machine.sys", SimpleNamespace(platform="win32"))
    with process_pool(100) as pool:
        assert pool._max_workers == 61
