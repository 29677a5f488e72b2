"""Solve one subproblem at one point and return a checked cut. It knows nothing of processes."""
