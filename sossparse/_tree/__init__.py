"""Branch and cut over boxes. Nodes are bounded in floating point, and made exact only for a certificate.

Begin with `exploration.py`, the loop over the nodes. A node is narrowed by `propagation.py`, bounded by `linear/` and
perhaps by `sdp_schedule.py`, and split by `branching.py`. `heuristics/` finds points, `root/` strengthens the start of
a large tree, and `proof/` turns the finished tree into a certificate.
"""
