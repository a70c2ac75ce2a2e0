"""From a reduced problem to its SDP, and from a solution back to a checked bound."""
