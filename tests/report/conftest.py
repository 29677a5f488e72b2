from tests.runs.support import cebd, scratch

__all__ = ["cebd", "scratch"]
