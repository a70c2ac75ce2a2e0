"""The problem as the user wrote it, and the polynomial problem that is derived from it.

Begin with `written.py`. Its expressions hold `terms/`, and its constraints `formulas.py`. `valuation.py` works it out
at a point. `translation.py` derives the `Statement`, which is all that relaxations see.
"""
