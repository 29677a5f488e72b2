"""Runs and their folders: hosting, saving, resuming, steering, results and sweeps."""
