from cebd.methods.base import Method


class MultiCut(Method):
    name = "multi-cut"
    summary = (
        "One cut for every subproblem in every iteration: the paper's benchmark. "
        "Few iterations, but the master grows fastest."
    )
