"""What every search shares: the loop, the budget, and the state.

Begin with `driver.py`. A goal gives it actions, and each action adds to the `state.py`. The goals are in `_optimize`,
`_prove` and `_programs`.
"""
