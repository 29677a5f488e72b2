"""The HTML report of runs: one page with its figures inside, which opens offline."""
