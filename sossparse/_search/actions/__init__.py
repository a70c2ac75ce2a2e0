"""The ways to make progress on a problem. Each proposes its cost and its gain, and applies itself."""
