"""Feasible points, which bound the minimum from above, and witnesses of unboundedness.

Begin with `local.py`. It takes a start from `moment_starts.py` or `extraction.py`, runs a local solver (`sqp.py`,
`uno.py` or `trust_region.py`), and hands the result to `polishing.py`. A point counts only once its residuals are
small (`feasibility.py`), a truly feasible point lies beside it (`regularity.py`), and its floats suit the problem as it
was written (`judgement.py`).
"""
