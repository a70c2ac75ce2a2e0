"""Save an exact proof of a bound, and check it as a stranger would: with the verifier's one file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import sympy as sp

import sossparse as sos

x, y = sp.symbols("x y")
proof = sos.maximize(3 * x + 4 * y, [x**2 + y**2 <= 1]).certify()
print(proof)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "proof.json")
    proof.save(path)
    subprocess.run([sys.executable, "-I", "-S", sos.verifier.__file__, path], check=True)
    again = sos.load_certificate(path)

assert again.verify() and again.bound == 5
assert sp.expand(again.as_expr() - (5 - 3 * x - 4 * y)) == 0
