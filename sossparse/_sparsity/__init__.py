"""The choice of cliques and of monomial bases."""
