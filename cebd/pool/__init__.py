"""Solve these blocks at this point, wherever the workers are."""
