"""The objects and functions that users call. They check arguments and show results, and leave the work to others.

Begin with `problem.py`, whose `solve` returns the `Result` of `results.py`. `proofs.py` has `prove`, and
`sos_program.py` the programs with unknown coefficients. `messages.py` puts a result into words.
"""
