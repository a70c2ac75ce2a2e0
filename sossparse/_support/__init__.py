"""Errors, limits, options, files and progress: what every stage needs.

Begin with `options.py`, and with `run.py`, which has the clock and the work counter that nearly every routine is given.
"""
