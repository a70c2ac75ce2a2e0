"""Many exported proofs in one run of Rocq. The checker, which is the same in every file, is compiled only once."""

import re
import subprocess
from typing import NamedTuple

from sossparse._proof.rocq.export import checker_text


class Outcome(NamedTuple):
    """`output` is what Rocq printed, such as its error."""

    is_accepted: bool
    seconds: float
    output: str


class Session:
    def __init__(self, folder):
        self._folder = folder
        (folder / "Shared.v").write_text(checker_text(), encoding="utf-8")
        subprocess.run(["coqc", "-q", "Shared.v"], cwd=folder, check=True)

    def outcomes(self, texts, time_limit=120):
        """Each text is what follows the checker in a file."""
        commands = ["Require Import Reals Shared.", "Local Open Scope R_scope."]
        for number, text in enumerate(texts):
            (self._folder / f"part{number}.v").write_text(
                f"Module Part{number}.\n{text}\nEnd Part{number}.\n", encoding="utf-8"
            )
            commands += ["Check tt.", f'Time Timeout {time_limit} Load "part{number}.v".']
        streams = {"input": "\n".join(commands) + "\n", "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        printed = subprocess.run(["coqtop", "-q"], cwd=self._folder, text=True, **streams).stdout
        parts = re.split(r"tt\s+: unit", printed)[1:]
        assert len(parts) == len(texts), printed[-2000:]
        seconds = [float(re.search(r"transaction in ([0-9.]+) secs", part)[1]) for part in parts]
        return [Outcome("(successful)" in part, own, part) for part, own in zip(parts, seconds)]
