"""Identities of a high degree, imposed at points of their domains in place of coefficient by coefficient.

Monomials are nearly dependent on any bounded set once the degree passes about 12. Values at well-spread points are not
(Löfberg and Parrilo, 2004; Papp and Yildiz, 2019). `points.py` chooses the points, `identity.py` evaluates one identity
on them in orthonormal bases, and `sampled_sdp.py` joins the identities into an SDP and reads its answer.
"""
