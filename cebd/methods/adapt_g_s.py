from cebd.methods.base import Method


class AdaptiveShared(Method):
    name = "adapt-g-s"
    summary = (
        "Regroups subproblems by their duals and sums all past cuts anew. "
        "One recourse variable a group keeps the master small."
    )
    uses = frozenset({"groups", "regroup_every", "seed"})
    groups_by = "duals"
    grouped_cuts = True
    shared_recourse = True
