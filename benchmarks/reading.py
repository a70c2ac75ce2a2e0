"""Time to read chains of three lengths, each ten times the last, from GAMS, .nl and MATPOWER files.

python benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import sossparse as sos


def gams(count):
    """One long equation and many short ones."""
    names = [f"x{number}" for number in range(count)]
    links = list(zip(names, names[1:]))
    return [
        "Variables objvar," + ",".join(names) + ";",
        "Equations total," + ",".join(f"e{a}" for a, _ in links) + ";",
        "total.. objvar =E= " + "\n + ".join(f"0.125*sqr({a} - {b})" for a, b in links) + ";",
        *(f"e{a}.. {a}*{b} - 1.5*{a} =L= 2; {a}.up = 1;" for a, b in links),
    ]


def nl(count):
    """The same, but for the linear terms."""
    links = range(count - 1)
    header = ["g3 1 1 0", f"{count} {count - 1} 1 0 0", f"{count - 1} 1", "0 0", f"{count} {count} {count}"]
    return [
        *header,
        *("0 0 0 1", "0 0 0 0 0", "0 0", "0 0", "0 0 0 0 0"),
        *(f"C{i}\no2\nv{i}\nv{i + 1}" for i in links),
        f"O0 0\no54\n{count - 1}",
        *(f"o2\nn0.125\no5\no1\nv{i}\nv{i + 1}\nn2" for i in links),
        *("r", *("1 2" for _ in links), "b", *("1 1" for _ in range(count))),
    ]


def matpower(count):
    """A line of buses, a tenth as many."""
    buses = range(1, count // 10)
    return [
        "function mpc = line\nmpc.version = '2';\nmpc.baseMVA = 100;",
        "mpc.gen = [1 0 0 90 -90 1 100 1 250 0];\nmpc.gencost = [2 0 0 2 10 0];\nmpc.bus = [",
        *(f"{bus} {3 if bus == 1 else 1} 0.01 0 0 0 1 1 0 230 1 1.1 0.9;" for bus in buses),
        "];\nmpc.branch = [",
        *(f"{bus - 1} {bus} 0.01 0.085 0.176 250 0 0 0 0 1 -30 30;" for bus in buses[1:]),
        "];",
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for model, suffix in ((gams, "gms"), (nl, "nl"), (matpower, "m")):
            path, read = Path(folder, f"model.{suffix}"), sos.read
            for count in (3_000, 30_000, 300_000):
                megabytes, start = path.write_text("\n".join(model(count)) + "\n") / 1e6, time.perf_counter()
                read(path)
                seconds = time.perf_counter() - start
                print(f"{path.name:9} {megabytes:5.2f} MB: {seconds:6.2f} s, {seconds / megabytes:.2f} s a MB")
