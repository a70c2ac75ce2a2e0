"""Spatial branch and bound over boxes. Nodes are bounded in floating point, and made exact only for a certificate."""
