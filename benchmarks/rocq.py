"""Rocq on the certificates of a folder of models, or of a file of claims.

    python benchmarks/rocq.py FOLDER_OR_FILE [NAME_OR_NUMBER ...] [--time-limit SECONDS] [--whole] [--keep FOLDER]

A model counts if it is closed and certified, and a claim if it is proved. Its proof is *accepted* if Rocq checks it
within two minutes. The checker that begins every file is compiled only once, and its time is added to each proof's.
With --whole, `coqc` gets each file as a user would. With --keep, the certificates are saved, and read on the next run.
The exit status is 1 if Rocq rejects a proof.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from claims import from_tree
from corpus import references, warm_up
from rocq_session import Outcome, Session

import sossparse as sos
from sossparse._proof.rocq.export import proof_text

LIMIT, BATCH = 120, 20


def certificate_of_model(path, time_limit):
    result = sos.read(path).solve(time_limit=time_limit, progress=False)
    return result.certify(time_limit=LIMIT) if result.status in ("optimal", "infeasible") else None


def certificate_of_claim(row, time_limit):
    return sos.prove(from_tree(row["claim"]), list(map(from_tree, row["given"])), time_limit=time_limit, progress=False)


def tasks(arguments):
    """The name of each problem, and a function of the time limit that makes its certificate."""
    if arguments.source.suffix != ".jsonl":
        folder, rows = references(arguments.source, arguments.names)
        return [(row["name"], partial(certificate_of_model, next(folder.glob(row["name"] + ".*")))) for row in rows]
    path = arguments.source if arguments.source.is_file() else Path(os.environ["SOSSPARSE_PROBLEMS"], arguments.source)
    rows = enumerate(map(json.loads, path.read_text().splitlines()))
    return [
        (f"{path.stem}{n}", partial(certificate_of_claim, row))
        for n, row in rows
        if str(n) in (arguments.names or [str(n)])
    ]


def certificates(arguments, folder):
    for name, make in tasks(arguments):
        if not (path := (arguments.keep or folder) / f"{name}.json").exists():
            try:
                certificate = make(arguments.time_limit)
            except sos.CertificationError:
                continue
            if certificate is None:
                continue
            certificate.save(path)
        yield name, path


def by_coqc(path, folder):
    sos.load_certificate(path).write_rocq(folder / "Whole.v")
    start = time.perf_counter()
    try:
        run = subprocess.run(["coqc", "Whole.v"], cwd=folder, capture_output=True, text=True, timeout=LIMIT)
    except subprocess.TimeoutExpired:
        return Outcome(False, LIMIT, "Timeout!")
    return Outcome(run.returncode == 0, time.perf_counter() - start, run.stderr)


def outcomes(saved, is_whole, folder):
    if is_whole:
        yield from (by_coqc(path, folder) for _, path in saved)
        return
    start = time.perf_counter()
    session = Session(folder)
    shared = time.perf_counter() - start
    for first in range(0, len(saved), BATCH):
        texts = [proof_text(sos.verifier.load(path)) for _, path in saved[first : first + BATCH]]
        yield from (own._replace(seconds=own.seconds + shared) for own in session.outcomes(texts, int(LIMIT - shared)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--keep", type=Path)
    arguments, counts, times = parser.parse_args(), Counter(), []
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        saved = list(certificates(arguments, folder := Path(name)))
        for (name, path), (is_accepted, seconds, output) in zip(saved, outcomes(saved, arguments.whole, folder)):
            verdict = "accepted" if is_accepted else "too slow" if "Timeout!" in output else "REJECTED"
            counts[verdict] += 1
            times.append(seconds)
            print(f"{name:16} {verdict:8} {seconds:6.1f} s, {path.stat().st_size / 1e6:.2f} MB", flush=True)
    print(
        f"{len(saved)} certificates:",
        ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items())),
        end="",
    )
    print(f"; median {statistics.median(times):.1f} s, longest {max(times):.1f} s")
    return 1 if counts["REJECTED"] else 0


if __name__ == "__main__":
    sys.exit(main())
