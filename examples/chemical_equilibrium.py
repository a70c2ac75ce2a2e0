"""The equilibrium of hydrazine and oxygen at 3500 K and 750 psi, after White, Johnson and Dantzig (1958).

A mixture is in equilibrium where its Gibbs energy is least, given how much of each element it has. With n moles of each
species and N in all, that energy, over RT, is the sum of n (c + log(n / N)). The proof encloses its minimum.
"""

import sympy as sp

import sossparse as sos

# For each species: its atoms of H, N and O, and its energy c at this temperature and pressure.
SPECIES = {
    "H": ((1, 0, 0), -6.089),
    "H2": ((2, 0, 0), -17.164),
    "H2O": ((2, 0, 1), -34.054),
    "N": ((0, 1, 0), -5.914),
    "N2": ((0, 2, 0), -24.721),
    "NH": ((1, 1, 0), -14.986),
    "NO": ((0, 1, 1), -24.100),
    "O": ((0, 0, 1), -10.708),
    "O2": ((0, 0, 2), -26.662),
    "OH": ((1, 0, 1), -22.179),
}
moles = {name: sp.Symbol(name, positive=True) for name in SPECIES}
total = sum(moles.values())
energy = sum(n * (SPECIES[name][1] + sp.log(n / total)) for name, n in moles.items())
balances = [
    sp.Eq(sum(SPECIES[name][0][element] * n for name, n in moles.items()), amount)
    for element, amount in enumerate((2, 1, 1))
]

result = sos.minimize(energy, balances)
for name, n in moles.items():
    print(f"{name:4} {result.point[n]:.6f} mol")

result.certify().save("equilibrium.json")
proof = sos.load_certificate("equilibrium.json")
print(f"The least energy is proved to lie between {float(proof.bound):.5f} and {float(proof.value):.5f}.")

# Hock and Schittkowski, whose problems 111 and 112 this is, give -47.76109.
assert proof.verify() and -47.7612 < proof.bound < proof.value < -47.7610
