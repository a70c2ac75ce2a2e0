"""The region of attraction of a damped pendulum, as the greatest level of its energy that `bisect` can prove.

With s and c the sine and the cosine of the angle and w its rate, the energy E = w^2 / 2 + 1 - c never rises. So each
set E <= level is invariant, and it is attracted to the bottom if it holds no other equilibrium (LaSalle). That is so if
the pendulum stays away from the top there: if some multiple of 1 + c is at least 1 on all of it.
"""

import sympy as sp

import sossparse as sos

s, c, w = sp.symbols("s c w")
energy, circle = w**2 / 2 + 1 - c, sp.Eq(s**2 + c**2, 1)
rate = sp.Matrix([energy]).jacobian([s, c, w]) * sp.Matrix([c * w, -s * w, -s - w / 5])
assert sos.prove(rate[0] <= 0, given=[circle]).verify()


def stays_off_the_top(level):
    program = sos.SOSProgram()
    margin = program.scalar("margin")
    program.add_nonnegative(margin * (1 + c) >= 1, given=[energy <= level, circle])
    return program


level, result = sos.bisect(stays_off_the_top, 0, 5, tol=1e-3)
print(f"Every motion with an energy of at most {level} comes to rest at the bottom.")

# At rest at the top, the energy is 2.
assert 2 - 2e-3 < level < 2
assert result.certify().certificates[0].verify()
