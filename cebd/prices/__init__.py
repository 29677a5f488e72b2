"""Duals of the whole model for a finished plan, under which what it builds earns its cost."""
