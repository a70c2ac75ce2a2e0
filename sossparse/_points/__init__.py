"""Feasible points, minimizers and witnesses of unboundedness."""
