"""Drawing with Matplotlib, which is optional."""
