from cebd.methods.base import Method


class FixedShared(Method):
    name = "fix-g-s"
    summary = (
        "Groups subproblems once, by their input series. "
        "One cut and one recourse variable for each group."
    )
    uses = frozenset({"groups", "seed"})
    groups_by = "inputs"
    grouped_cuts = True
    shared_recourse = True
