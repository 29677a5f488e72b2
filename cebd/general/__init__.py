"""Two-stage problems from any linear model: Pyomo models, PyPSA networks and SMPS files."""
