"""Have subproblems solved at a trial point: all of them, or as many as are worth it."""
