"""What docs/architecture.md promises."""

import ast
import dataclasses
import pkgutil
import re
import sys
from pathlib import Path

from helpers import ROOT

import sossparse
from sossparse._cli import arguments
from sossparse._support.options import Options

LAYERS = "verifier _support _algebra _problem _formats _reductions _sparsity _sdp _relaxation _points _proof _search"
LAYERS += " _tree _provers _optimize _prove _programs"
LAYERS = [*LAYERS.split(), "_api", "sparsepop", "control", "_plots", "plot", "pyomo", "_cli", "__main__"]
PACKAGE = Path(sossparse.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        used = {name[1] for name in imports(path) if name[0] == "sossparse" and name[1:]}
        used -= {"__version__", *sossparse.__all__}
        assert all(LAYERS.index(name) <= layer for name in used), path


def test_control_uses_only_the_public_interface():
    for path in (PACKAGE / "control").glob("*.py"):
        used = {name[1] for name in imports(path) if name[0] == "sossparse" and name[1:]}
        assert used <= {"control", *sossparse.__all__}, path
        attributes = {node.attr for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)}
        assert attributes.isdisjoint({"_outcome", "_solution", "_stated", "_state", "_unknowns"}), path


def test_no_constant_of_a_module_is_assigned_twice():
    """The second value would silently replace the first."""
    for path in PACKAGE.rglob("*.py"):
        assignments = [node for node in ast.parse(path.read_text()).body if isinstance(node, ast.Assign)]
        targets = (part for node in assignments for target in node.targets for part in ast.walk(target))
        names = [part.id for part in targets if isinstance(part, ast.Name)]
        assert len(names) == len(set(names)), path


def test_the_verifier_needs_only_the_standard_library():
    assert {name[0] for name in imports(PACKAGE / "verifier.py")} <= sys.stdlib_module_names


def test_only_the_intended_names_are_public():
    modules = {module.name for module in pkgutil.iter_modules([str(PACKAGE)]) if not module.name.startswith("_")}
    assert modules == {"control", "plot", "pyomo", "sparsepop", "verifier"}
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in sossparse.__all__:
        assert getattr(sossparse, name).__name__ == name
        assert f"`{name}" in reference


def test_every_option_is_documented_and_on_the_command_line():
    names = {field.name for field in dataclasses.fields(Options)}
    assert names == set(arguments.OPTIONS)
    assert all(f"`{name}`" in (ROOT / "docs" / "options.md").read_text() for name in names)


def test_the_files_that_the_guides_name_exist():
    for page in ("one-solve.md", "extending.md"):
        paths = re.findall(r"`([\w/]+\.(?:py|v))`", (ROOT / "docs" / page).read_text())
        assert paths
        assert [path for path in paths if not ((PACKAGE / path).exists() or (ROOT / path).exists())] == []


def test_the_gallery_has_every_example():
    gallery = (ROOT / "docs" / "gallery.md").read_text()
    assert [path.name for path in (ROOT / "examples").glob("*.*") if f"examples/{path.name})" not in gallery] == []
