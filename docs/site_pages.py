"""MkDocs hooks that add what lies outside docs/ to the site: the README, the examples and the docstrings.

The pages link to each other as files in the repository, so links that leave docs/ are rewritten here.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import sossparse

ROOT = Path(__file__).parent.parent


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    names = [*sossparse.__all__, "plot.graph", "plot.blocks", "plot.bounds", "plot.landscape"]
    reference = "# Docstrings\n" + "".join(map(_entry, names))
    files.append(File.generated(config, "docstrings.md", content=reference))
    for path in [*ROOT.glob("examples/*.*"), ROOT / "sossparse" / "verifier.py"]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def _entry(name: str) -> str:
    """The directive that shows one docstring. Of the classes that take arguments, users construct only `Problem`."""
    options = "    options: {merge_init_into_class: true}\n" if name == "Problem" else ""
    return f"\n::: sossparse.{name}\n{options}"


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../", "](")
