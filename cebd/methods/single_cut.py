from cebd.methods.base import Method


class SingleCut(Method):
    name = "single-cut"
    summary = (
        "All subproblems summed into one cut an iteration. "
        "The smallest master and by far the most iterations."
    )
    groups_by = "all"
    grouped_cuts = True
    shared_recourse = True
