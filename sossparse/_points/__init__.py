"""Feasible points, which bound the minimum from above, and witnesses of unboundedness.

Begin with `local.py`. It takes a start from `moment_starts.py` or `extraction.py`, runs a local solver (`sqp.py`,
`uno.py` or `trust_region.py`), and hands the result to `polishing.py`. A point counts only once `feasibility.py` has
accepted it for the polynomial problem, and `judgement.py` for the problem as it was written.
"""
