"""The interior-point method. `engine.py` chooses between CVXOPT's iteration and our batched one."""
