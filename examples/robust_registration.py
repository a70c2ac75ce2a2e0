"""The rotation that best matches pairs of directions when half of the pairs are false, with a proof that it is best.

The cost is truncated least squares: a pair pays its squared miss, but never more than 1. With a unit quaternion q and
a sign for each pair, that is a polynomial (Yang and Carlone, "A quaternion-based certifiably optimal solution to the
Wahba problem with outliers", 2019).
"""

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

import sossparse as sos

PAIRS, NOISE, THRESHOLD = 14, 0.02, sp.Rational(1, 5)


def directions(vectors):
    return np.round(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), 3)


generator, truth = np.random.default_rng(1), Rotation.from_euler("xyz", [40, -25, 70], degrees=True)
sources = directions(generator.normal(size=(PAIRS, 3)))
targets = truth.apply(sources) + NOISE * generator.normal(size=(PAIRS, 3))
targets[::2] = generator.normal(size=(PAIRS // 2, 3))
targets = directions(targets)

q, signs = sp.symbols("q:4"), sp.symbols(f"s:{PAIRS}")
rotation, costs = sp.Quaternion(*q, norm=1).to_rotation_matrix(), []
for source, target, sign in zip(sources, targets, signs):
    a, b = (sp.Matrix([sp.Rational(str(x)) for x in vector]) for vector in (source, target))
    miss = (a.dot(a) + b.dot(b) - 2 * b.dot(rotation * a)) / THRESHOLD**2
    costs.append((1 + sign) / 2 * miss + (1 - sign) / 2)
result = sos.minimize(sp.Add(*costs), [sp.Eq(sum(x**2 for x in q), 1), *(sp.Eq(s**2, 1) for s in signs)])
print(result)
proof = result.certify()
print(f"proved: the least cost lies between {float(proof.bound):.6f} and {float(proof.value):.6f}")

found = Rotation.from_quat([result.point[x] for x in (*q[1:], q[0])])
assert result.status == "optimal" and (found * truth.inv()).magnitude() < 3 * NOISE
plain = Rotation.align_vectors(targets, sources)[0]
figure = Figure(figsize=(9, 4), layout="constrained")
for axes, name, turn in zip(figure.subplots(1, 2, sharey=True), ("least squares", "truncated, proved"), (plain, found)):
    error = np.degrees((turn * truth.inv()).magnitude())
    print(f"{name}: {error:.1f} degrees from the true rotation")
    misses = np.linalg.norm(turn.apply(sources) - targets, axis=1)
    axes.bar(range(1, PAIRS, 2), misses[1::2], label="true pair")
    axes.bar(range(0, PAIRS, 2), misses[::2], label="false pair")
    axes.axhline(float(THRESHOLD), color="black", linestyle="--", label="threshold")
    axes.set(title=f"{name}: {error:.1f}° off", xlabel="pair")
figure.axes[0].set_ylabel("miss after the rotation")
figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.savefig("registration.png")
