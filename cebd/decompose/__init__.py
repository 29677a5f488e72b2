"""Split any linear model into a first stage and subproblems."""
