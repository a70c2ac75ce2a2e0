"""The exact proof of a tree's bound. Begin with `replay.py`, which walks the tree.

`lemmas.py` writes a fact only once something cites it. `deductions.py` proves what propagation found, and
`linear_step.py` what a linear program did.
"""
