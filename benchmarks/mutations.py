"""Seeded damage to a file of each format. Every result must be a problem or a `ParseError`, in bounded time and memory.

    python benchmarks/mutations.py [FORMAT ...] [--count N] [--seed S]

Text is changed word by word, and a binary file byte by byte; either may be cut short. With SOSSPARSE_PROBLEMS set, the
public binary .nl files and a .mat file of SparsePOP's are damaged too.
"""

import argparse
import os
import random
import re
import resource
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import samples

import sossparse as sos
import sossparse.sparsepop

WORDS = ["", "0", "-1", "7", "1e400", "1e-400", "0.5", "999999999", "inf", "-Inf", "nan", "NaN", "\n", "é", "end", "if"]
WORDS += ["o54", "o5", "o35", "o64", "o74", "v", "null", *";[](){}'\"%*/^:=,.$"]
BYTES = [b"\0", b"\1", b"\xff", b"\x7f", b"\xff\xff\xff\x7f", b"\xf0\x7f", b"", b"o", b"n", b"\x0e"]
SCRIPT = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
scale = sqrt(mpc.bus(1, end)^2 / 0.81);
if scale > 0, k = find(~isinf(mpc.bus(:, PD)) & mpc.bus(:, 1) < 30); mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) * scale; end
mpc.dcline = [10 20 1 0 0 0 0 1 1 -5 25 0 0 0 0 1 0.02];
mpc.dclinecost = [1 0 0 3 0 0 10 5 25 50];
"""
POEMA = """{"type": "polynomial", "variables": ["x", "y"], "nvar": 2, "vartypes": ["Real", "Int"],
"objective": {"set": "inf", "polynomial": {"coeftype": "Float64", "terms": [[1.5, [2, 1]], [-1, [3], [2]], [4]]}},
"constraints": [{"set": [0, 2], "polynomial": {"terms": [[1, [1], [1]]]}},
{"set": "=0", "polynomial": {"terms": [[1]]}}]}
"""


def originals():
    """For each format: its suffix, and its files. Those that are text are strings."""
    manual = (Path(__file__).parent.parent / "examples" / "sparsepop_manual.gms").read_text()
    binary = [samples.binary_nl(samples.NL), samples.binary_nl(samples.LOGICAL_NL, "z", ">")]
    formats = {
        "gams": (".gms", [manual, samples.ORDERED_GMS]),
        "nl": (".nl", [samples.NL, samples.LOGICAL_NL]),
        "binary-nl": (".nl", binary),
        "matpower": (".m", [samples.CASE, samples.CASE + SCRIPT]),
        "mat": (".mat", [samples.mat_case(), samples.mat_case(), samples.mat_case(is_compressed=True)]),
        "poema": (".json", [POEMA]),
    }
    if folder := os.environ.get("SOSSPARSE_PROBLEMS"):
        binary += [path.read_bytes() for path in sorted(Path(folder, "binary-nl").glob("*.nl"))]
        smallest = min(sorted(Path(folder, "sparsepop-mat").glob("*.mat")), key=lambda path: path.stat().st_size)
        formats["sparsepop-mat"] = ".mat", [samples.uncompressed(smallest.read_bytes())]
    return formats


def damaged(original, generator):
    is_text = isinstance(original, str)
    parts = re.findall(r"[-0-9.]+|[A-Za-z]+|\s+|.", original) if is_text else [bytes([byte]) for byte in original]
    for _ in range(generator.randint(1, 3)):
        place = generator.randrange(len(parts))
        new = generator.choice([generator.choice(WORDS if is_text else BYTES), generator.choice(parts)])
        replaced = generator.choice([0, 1, 1, 1, 4] if is_text else [len(new)] * 9 + [1])
        parts[place : place + replaced] = [new]
    if generator.random() < 0.1:
        parts = parts[: generator.randrange(len(parts))]
    return "".join(parts).encode() if is_text else b"".join(parts)


def outcomes(name, count, seed, folder):
    """For each damaged file: "read", "refused" or else a traceback; and the seconds that it took."""
    (suffix, files), generator = originals()[name], random.Random(seed)
    path = folder / f"damaged{suffix}"
    # The contents of SparsePOP's structs are checked as any argument is.
    read, errors = (
        (sos.sparsepop.loadMat, sos.SosSparseError) if name == "sparsepop-mat" else (sos.read, sos.ParseError)
    )
    for _ in range(count):
        path.write_bytes(damaged(generator.choice(files), generator))
        start = time.perf_counter()
        try:
            outcome = repr(read(path)) and "read"
        except errors:
            outcome = "refused"
        except Exception:  # This is what the benchmark looks for.
            outcome = traceback.format_exc(limit=-2)
        yield outcome, time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("formats", nargs="*")
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments, has_crashed = parser.parse_args(), False
    for name in arguments.formats or originals():
        with tempfile.TemporaryDirectory() as folder:
            found, seconds = zip(*outcomes(name, arguments.count, arguments.seed, Path(folder)))
        counts, memory = Counter(found), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        read, refused = counts.pop("read", 0), counts.pop("refused", 0)
        print(
            f"{name}: {read} read, {refused} refused, {counts.total()} crashed;",
            f"at most {max(seconds):.2f} s and {memory:.2f} GB",
        )
        print(*list(counts)[:5], sep="\n", end="", flush=True)
        has_crashed = has_crashed or bool(counts)
    return 1 if has_crashed else 0


if __name__ == "__main__":
    sys.exit(main())
