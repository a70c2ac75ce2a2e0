"""Static output feedback: the smallest gain k for which u = -k y stabilizes a plant with a given decay rate.

The closed loop A - k B C decays at that rate if some P > 0 has (A - k B C)' P + P (A - k B C) + 2 rate P <= 0
(Lyapunov). The product of k and P makes this a bilinear matrix inequality.
"""

import sympy as sp

import sossparse as sos

k, p, q = sp.symbols("k p q")
A, B, C = sp.Matrix([[0, 1], [1, -2]]), sp.Matrix([0, 1]), sp.Matrix([[1, 0]])
rate = sp.Rational(1, 2)
P = sp.Matrix([[p, q], [q, 1 - p]])
loop = A - k * B * C + rate * sp.eye(2)
constraints = [sos.psd(P - sp.eye(2) / 50), sos.psd(-(loop.T * P + P * loop))]
result = sos.minimize(k, constraints, bounds={k: (0, 10), q: (-1, 1)}, tol=1e-5)
print(result)

# The poles are the roots of s^2 + 2 s + k - 1, and the slower one is at -1/2 when k = 7/4.
assert result.status == "optimal" and abs(result.value - 7 / 4) < 1e-4
assert 7 / 4 - 1e-4 < result.certify().bound <= 7 / 4
