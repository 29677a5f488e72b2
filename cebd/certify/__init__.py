"""Solve linear and integer programmes so that every answer comes with a checked certificate."""
