from tests.runs.support import cebd, hold, scratch, spawn

__all__ = ["cebd", "hold", "scratch", "spawn"]
