"""Drawing with Matplotlib, which is optional. `sossparse.plot` exports the four pictures.

`structure.py` draws a relaxation's graph and blocks, `bounds.py` the progress of a search, and `landscape.py` a problem
in two variables. Begin with `canvas.py`, which has what they share.
"""
