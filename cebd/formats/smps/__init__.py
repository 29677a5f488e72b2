"""Two-stage stochastic programmes in the SMPS format."""

FILES = ("*.cor", "*.core")
