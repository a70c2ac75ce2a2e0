"""The choice of cliques and of monomial bases, which makes one large moment matrix into many small ones.

Begin with `correlative.py`, which groups the variables that occur together. `term.py` splits each group's basis
further. Both need the chordal extensions of `chordal.py`.
"""
