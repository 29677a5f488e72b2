"""Pyomo models, as objects or as Python files that build one."""

ENDING = ".py"
