"""No trajectory leads from one disc to another: a barrier certificate, for the system of Prajna and Jadbabaie (2004).

B is negative on the first disc, positive on the second, and never rises along a trajectory. Its rate must vanish at
the three equilibria, and so must that rate's gradient; `certify` rounds B within those equations.
"""

import sympy as sp

import sossparse as sos

x, y = sp.symbols("x y")
field = sp.Matrix([y, -x + x**3 / 3 - y])
start = (x - sp.Rational(3, 2)) ** 2 + y**2 <= sp.Rational(1, 4)
unsafe = (x + 1) ** 2 + (y + 1) ** 2 <= sp.Rational(4, 25)

program = sos.SOSProgram()
B = program.polynomial([x, y], 4)
program.add_nonnegative(B <= -1, given=[start])
program.add_nonnegative(B >= 1, given=[unsafe])
program.add_sos(-(sp.Matrix([B]).jacobian([x, y]) * field)[0])
exact = program.solve().certify()
print("B =", exact[B].evalf(4))

assert all(certificate.verify() for certificate in exact.certificates)
assert exact[B].subs({x: sp.Rational(3, 2), y: 0}) < 0 < exact[B].subs({x: -1, y: -1})
