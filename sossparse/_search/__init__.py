"""The search: one driver, its actions, and the goals that use them."""
