"""Dense quadratic problems.

    python benchmarks/quadratic.py maxcut [--n N ...]   order 1 beside SDPA on the textbook SDP
    python benchmarks/quadratic.py boxqp [--seed N]     fifteen box QPs, 60 s each, with their certificates

For Max-Cut our time is all of `Problem.solve`, building and the point included. SDPA's is the total that it reports
less the time to read its input. Each is the least of --repeat runs, with the same number of threads.
"""

import argparse
import os
import tempfile
from pathlib import Path

import families
from scale import run_sdpa, timed
from threadpoolctl import threadpool_limits

BOX_QPS = [
    (n, (25, 50, 75, 100)[number % 4]) for number, n in enumerate([30, 40, 50, 60, 70] * 2 + [40, 80, 80, 60, 80])
]


def write_textbook_sdp(path, n, edges):
    """Maximize <L/4, X> where diag(X) = 1, with L the graph's Laplacian."""
    degrees = [0] * n
    for edge in edges:
        for end in edge:
            degrees[end] += 1
    lines = [str(n), "1", str(n), " ".join(["1"] * n)]
    lines += [f"0 1 {i + 1} {i + 1} {degree / 4}" for i, degree in enumerate(degrees)]
    lines += [f"0 1 {i + 1} {j + 1} -0.25" for i, j in edges]
    lines += [f"{i} 1 {i} {i} 1" for i in range(1, n + 1)]
    path.write_text("\n".join(lines) + "\n")


def max_cut(arguments):
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(arguments.threads))
    for n in arguments.n:
        problem = families.max_cut(n, arguments.seed)
        runs = [timed(lambda problem=problem: problem.solve(order=1, progress=False)) for _ in range(arguments.repeat)]
        result, seconds = min(runs, key=lambda run: run[1])
        with tempfile.TemporaryDirectory() as folder:
            write_textbook_sdp(path := Path(folder, "cut.dat-s"), n, families.random_graph(n, arguments.seed))
            theirs, _, bound = run_sdpa(path, (0, 1), arguments, environment)
        print(f"n = {n}: bound {result.bound:.4f}, cut {result.value:.0f}, {seconds:.2f} s")
        print(f"  SDPA {bound:.4f}, {theirs:.2f} s; ours takes {seconds / theirs:.2f} times that")
        if arguments.certify:
            certificate, seconds = timed(result.certify)
            print(f"  certified {certificate.bound} in {seconds:.1f} s, which includes verifying")


def box_qps(arguments):
    closed = 0
    for number, (n, density) in enumerate(BOX_QPS):
        problem = families.box_qp(n, density / 100, 100 * arguments.seed + number)
        result, seconds = timed(lambda problem=problem: problem.solve(time_limit=60, progress=False))
        line = f"n = {n}, {density:3}%: {result.status:10} {result.value:10.3f} gap {result.gap:.0e} {seconds:5.1f} s"
        if result.status == "optimal":
            certificate, checking = timed(result.certify)
            closed += float(certificate.bound) - result.value <= 1e-4 * abs(result.value)
            line += f", {result.nodes} nodes, certified {float(certificate.bound):.3f} in {checking:.1f} s"
        print(line, flush=True)
    print(f"{closed} of {len(BOX_QPS)} closed and certified")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("family", choices=("maxcut", "boxqp"))
    parser.add_argument("--n", type=int, nargs="+", default=[250, 800])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeat", type=int, default=3)
    parser.add_argument("--certify", action="store_true", help="also certify the bound on a cut")
    arguments = parser.parse_args()
    families.max_cut(40).solve(order=1)  # Loads everything that is imported on first use.
    threadpool_limits(arguments.threads)
    (max_cut if arguments.family == "maxcut" else box_qps)(arguments)


if __name__ == "__main__":
    main()
