"""The primal-dual interior-point method, with Nesterov-Todd scaling and a self-dual embedding.

Begin with `engine.py`, which chooses between CVXOPT's iteration (`stock.py`) and our batched one (`batched.py`). Both
solve their linear systems by `kkt.py`, and `monitor.py` decides when they stop.
"""
