"""The examples, the notebook and the code in the docs all run. Each asserts its own result."""

import doctest
import subprocess
import sys

import pytest
from helpers import ROOT

from sossparse._cli.main import main

PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if ">>>" in page.read_text()]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_script(script, tmp_path):
    outcome = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (outcome.returncode, outcome.stderr) == (0, "")
    assert outcome.stdout


def test_the_first_screen_of_the_readme(tmp_path, capsys):
    """Avriel and Williams give 7049.25."""
    model, proof = str(ROOT / "examples" / "heat_exchangers.gms"), str(tmp_path / "proof.json")
    assert main(["solve", model, "--certificate", proof]) == main(["verify", proof, "--problem", model]) == 0
    output = capsys.readouterr().out
    assert "optimal" in output and 7049.24 < float(output.partition(">= ")[2].split()[0]) < 7049.255


@pytest.mark.slow
def test_notebook(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert shown >= {"text/html", "text/latex", "image/png"}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_page(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    transcript = doctest.DocTestParser().get_doctest(page.read_text().replace("```", ""), {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(transcript)
    assert outcome.failed == 0 < outcome.attempted
