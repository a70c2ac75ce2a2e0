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
    reference = "# Docstrings\n" + "".join(f"\n::: sossparse.{name}\n" for name in names)
    files.append(File.generated(config, "docstrings.md", content=reference))
    for path in [*ROOT.glob("examples/*.*"), ROOT / "sossparse" / "verifier.py"]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../", "](")
