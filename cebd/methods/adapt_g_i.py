from cebd.methods.base import Method


class AdaptiveIndividual(Method):
    name = "adapt-g-i"
    summary = (
        "Regroups subproblems by their duals and keeps past cuts as they are. "
        "One cut a group, one recourse variable a subproblem."
    )
    uses = frozenset({"groups", "regroup_every", "seed"})
    groups_by = "duals"
    grouped_cuts = True
