"""The linear master problem, and what to do when it has no optimum."""
