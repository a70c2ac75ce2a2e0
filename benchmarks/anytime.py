"""How far past its time limit the command ends, and its peak memory, on each model of some folders (Linux only).

    python benchmarks/anytime.py FOLDER ... [--time-limit SECONDS] [--only NAME ...]

Each model gets a new process with one thread, so the time includes starting Python and reading the file.
The exit status is 1 if any is more than 3 s late, takes more than 4 GB, or prints no answer.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from corpus import references


def run_command(path, *flags):
    """The JSON answer (None if there is none), the seconds, and the peak memory in GB."""
    words, start = [sys.executable, "-m", "sossparse", "solve", path, "--json", *flags], time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output or "null"), time.perf_counter() - start, usage.ru_maxrss / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--only", nargs="*", default=[])
    arguments = parser.parse_args()
    runs = []
    for folder, rows in (references(folder, arguments.only) for folder in arguments.folders):
        for row in rows:
            path = next(folder.glob(row["name"] + ".*"))
            answer, seconds, memory = run_command(path, "--time-limit", str(arguments.time_limit))
            runs.append((seconds - arguments.time_limit, memory, answer is None))
            status = f"{answer['status']} {answer['bound']} {answer['value']}" if answer else "NO ANSWER"
            print(f"{row['name']:16} {seconds:6.1f} s {memory:5.2f} GB  {status}", flush=True)
    late, memory, failed = map(max, zip(*runs))
    print(f"{len(runs)} models: at most {late:.1f} s past the limit, and {memory:.2f} GB")
    return int(late > 3 or memory > 4 or failed)


if __name__ == "__main__":
    sys.exit(main())
