"""Which relaxations to try, in which order, and what has been learnt from them."""
