"""Problems whose relaxations are large: the status, the time and the peak memory of each (Linux only).

    python benchmarks/applications.py FAMILY:SIZE ... [--seeds N] [--time-limit SECONDS] [--certify] [--no-symmetry]

The families are those of tools/applications.py, which lies beside the folder $SOSSPARSE_PROBLEMS. Each solve has
default options and a new process, whose memory is capped. The time is that of `Problem.solve`. The exit status is 1 if
a solve gives no answer, or ends more than 3 s late.
"""

import argparse
import os
import resource
import runpy
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import igraph  # noqa: F401  (loaded here so that no problem's time includes an import)
import numpy as np

import sossparse as sos

MOST_BYTES = 8 * 2**30


def family_problem(family, size, seed):
    """The objective and the constraints."""
    source = Path(os.environ.get("SOSSPARSE_PROBLEMS", "."), "..", "tools", "applications.py")
    return runpy.run_path(str(source))["FAMILIES"][family](size, np.random.default_rng(seed))


def measure(family, size, seed, arguments):
    """The seconds of the solve, and a line that describes it."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    problem, start = sos.Problem(*family_problem(family, size, seed)), time.perf_counter()
    result = problem.solve(time_limit=arguments.time_limit, progress=False, symmetry=arguments.symmetry)
    seconds, memory = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    line = f"{result.status:10} bound {result.bound:.9g} value {result.value} in {seconds:.1f} s, {memory:.2f} GB"
    if arguments.certify and result.status == "optimal":
        start = time.perf_counter()
        certificate = result.certify()
        line += f"; certified {float(certificate.bound):.9g} in {time.perf_counter() - start:.1f} s"
    return seconds, line


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="+", metavar="FAMILY:SIZE")
    parser.add_argument("--seeds", type=int, default=1, help="how many, counting from 0")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--certify", action="store_true", help="also certify each problem that is closed")
    parser.add_argument("--no-symmetry", dest="symmetry", action="store_const", const=False)
    arguments = parser.parse_args()
    longest = 0.0
    for family, size in (problem.split(":") for problem in arguments.problems):
        for seed in range(arguments.seeds):
            with ProcessPoolExecutor(1) as process:
                seconds, line = process.submit(measure, family, int(size), seed, arguments).result()
            print(f"{family} {size}, seed {seed}: {line}", flush=True)
            longest = max(longest, seconds)
    return 1 if longest > arguments.time_limit + 3 else 0


if __name__ == "__main__":
    sys.exit(main())
