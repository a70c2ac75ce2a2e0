"""A Lyapunov function for Van der Pol's oscillator in reversed time, and a region of attraction, proved exactly."""

import sympy as sp

import sossparse as sos

x, y = sp.symbols("x y")
field = {x: -y, y: x + (x**2 - 1) * y}
size = x**2 + y**2


def rate(function):
    return sum(function.diff(variable) * speed for variable, speed in field.items())


# A quadratic V that falls throughout the unit disc.
program = sos.SOSProgram()
unknown = program.polynomial([x, y], 2, min_degree=2)
program.add_sos(unknown - size)
program.add_nonnegative(-rate(unknown) - size / 10, given=[size <= 1])
V = program.solve().certify()[unknown]

# The largest level set of V on which it falls (Parrilo, 2000).
program = sos.SOSProgram()
level = program.scalar("level")
program.add_sos(size * (V - level) + program.polynomial([x, y], 0) * rate(V))
program.maximize(level)
safe = sp.floor(99 * program.solve().value) / sp.Integer(100)
print(f"V = {V}\nEvery path that starts where V <= {safe} ends at the origin.")

assert safe > 0
assert sos.prove(size <= V).verify()
assert sos.prove(rate(V) <= -size / 1000, given=[safe >= V]).verify()
