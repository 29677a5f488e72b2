"""Start from an earlier run: the cuts that still hold, and its plan, groups and trial points."""
