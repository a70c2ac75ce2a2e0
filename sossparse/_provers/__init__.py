"""Exact methods for claims in few variables. Both minimizing and proving use them.

`calculus.py` handles one function of one variable, `elimination/` removes terms one by one, and `positivstellensatz/`
refutes the denial of a tight claim by one identity.
"""
