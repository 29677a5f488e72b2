from tests.runs.support import hold, scratch, spawn

__all__ = ["hold", "scratch", "spawn"]
