"""Get subproblems solved at a point, in local processes or on a cluster."""
