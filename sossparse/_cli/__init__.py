"""The sossparse command."""
