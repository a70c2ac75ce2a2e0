"""A method for SDPs that constrain only the diagonal of their matrix, as that of Max-Cut does (Burer and Monteiro).

The matrix is written as V V' with few columns, so the constraints put the rows of V on spheres. `spheres.py` finds that
form, `trust_region.py` minimizes on the spheres, and `engine.py` gets the bound from one eigenvalue.
"""
