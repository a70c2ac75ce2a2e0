"""Time to read GAMS files of 0.3, 3 and 30 MB, each one long equation and many short ones.

python benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import sossparse as sos


def model(count):
    names = [f"x{number}" for number in range(count)]
    links = list(zip(names, names[1:]))
    return "\n".join(
        [
            "Variables objvar," + ",".join(names) + ";",
            "Equations total," + ",".join(f"e{a}" for a, _ in links) + ";",
            "total.. objvar =E= " + "\n + ".join(f"0.125*sqr({a} - {b})" for a, b in links) + ";",
            *(f"e{a}.. {a}*{b} - 1.5*{a} =L= 2; {a}.up = 1;" for a, b in links),
        ]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path, read = Path(folder, "model.gms"), sos.read
        for count in (3_300, 31_000, 290_000):
            megabytes, start = path.write_text(model(count)) / 1e6, time.perf_counter()
            read(path)
            seconds = time.perf_counter() - start
            print(f"{megabytes:5.1f} MB: {seconds:6.2f} s, {seconds / megabytes:.2f} s a MB")
