"""Time, memory and accuracy on the scalable families, beside SDPA on the exported SDP.

    python benchmarks/scale.py                 the four chains at n = 1000, and Broyden banded at n = 8
    python benchmarks/scale.py --n 10000 --no-sdpa rosenbrock

Each case runs in a process of its own, and both solvers get the same number of threads. Times are the least of
--repeat runs. "error" is the minimum less the bound, so a negative error is no bound. SDPA's bound is its dual
objective, and its time is the total that it reports less the time to read its input. Objectives are expanded first,
so that the bound comes from the SDP; --as-written lets the solver use that they are written as sums of squares.
Chained singular is always left as written: its SDP has no interior, so no bound from it can be checked.
"""

import argparse
import dataclasses
import json
import math
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import families

import sossparse as sos
from sossparse._problem.translation import Translation


def timed(action):
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def run_ours(name, n, arguments, export):
    families.problem("broyden_tridiagonal", 20).solve()  # Loads everything that is imported on first use.
    expressions = families.arguments(name, n)
    problem, reading = timed(lambda: sos.Problem(*expressions))
    if not arguments.as_written and name != "chained_singular":
        problem = sos.Problem._of(Translation(dataclasses.replace(problem._translation.written, squares=())))
    relaxation, building = timed(lambda: problem.relax(families.FAMILIES[name][3]))
    solving = math.inf
    for _ in range(arguments.repeat):
        result = None
        result, seconds = timed(lambda: relaxation.solve(progress=False))
        solving = min(solving, seconds)
    row = {"read": reading, "build": building, "solve": solving, "solver": result.seconds["solver"]}
    row |= {
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "bound": result.bound,
        "status": result.status,
    }
    if arguments.certify:
        try:
            certificate, row["certify"] = timed(result.certify)
            row["verify"], row["certified"] = timed(certificate.verify)[1], float(certificate.bound)
        except sos.CertificationError:
            pass
    return row | ({"mapping": relaxation.write_sdpa(export)} if export else {})


def run_sdpa(export, mapping, arguments, environment):
    output, seconds = export.with_suffix(".out"), math.inf
    command = ["sdpa", "-ds", str(export), "-o", str(output), "-numThreads", str(arguments.threads)]
    for _ in range(arguments.repeat):
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
            memory = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        text = output.read_text()

        def figure(label, text=text):
            return float(re.findall(label + r"\s*=\s*([-+.\de]+)", text)[-1])

        seconds = min(seconds, figure("total time") - figure("file   read time"))
    return seconds, memory, mapping[0] + mapping[1] * figure("objValDual")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=", ".join(families.FAMILIES))
    parser.add_argument("--n", type=int)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--repeat", type=int, default=3)
    parser.add_argument("--certify", action="store_true")
    parser.add_argument("--as-written", action="store_true")
    parser.add_argument("--no-sdpa", action="store_true")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        name, n, export = arguments.child
        return print(json.dumps(run_ours(name, int(n), arguments, export)))
    if not arguments.no_sdpa and not shutil.which("sdpa"):
        parser.error("sdpa is not installed (apt-get install sdpa); install it, or pass --no-sdpa")
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(arguments.threads))
    ratios = []
    for name in arguments.names or families.FAMILIES:
        n, minimum = arguments.n or (1000 if name in families.CHAINS else 8), families.FAMILIES[name][2]
        with tempfile.TemporaryDirectory() as folder:
            export = Path(folder, "problem.dat-s")
            command = [
                sys.executable,
                __file__,
                *sys.argv[1:],
                "--child",
                name,
                str(n),
                "" if arguments.no_sdpa else export,
            ]
            row = json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)
            share = (row["read"] + row["build"]) / (row["read"] + row["build"] + row["solve"])
            print(f"{name}, n = {n}: {row['status']}")
            print(f"  read {row['read']:.2f} s, build {row['build']:.2f} s ({share:.0%} of the whole)")
            print(
                f"  solve {row['solve']:.2f} s (solver {row['solver']:.2f} s), {row['MB']:.0f} MB, "
                f"error {minimum - row['bound']:.1e}"
            )
            if "certified" in row:
                times = f"certify {row['certify']:.2f} s, verify {row['verify']:.2f} s"
                print(
                    f"  {times} ({(row['certify'] + row['verify']) / row['solve']:.1f} solves), "
                    f"error {minimum - row['certified']:.1e}"
                )
            if not arguments.no_sdpa:
                seconds, memory, bound = run_sdpa(export, row["mapping"], arguments, environment)
                ratios += [row["solve"] / seconds] * (name in families.CHAINS)
                print(
                    f"  SDPA {seconds:.2f} s, {memory:.0f} MB, error {minimum - bound:.1e}; "
                    f"ours takes {row['solve'] / seconds:.2f} of that"
                )
    if ratios:
        print(f"chains, geometric mean of our time over SDPA's: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
