from cebd.methods.base import Method, Schedule


class Representatives(Method):
    name = "rep-sp"
    summary = (
        "Between regroupings, solves only the subproblem nearest each group's centre. "
        "Best when subproblems outnumber the workers."
    )
    uses = frozenset({"groups", "regroup_every", "warm_start", "seed"})
    groups_by = "duals"

    def solves_all(self, schedule: Schedule) -> bool:
        return schedule.warming_up or schedule.regrouping or schedule.integer_stage

    def regroups(self, schedule: Schedule) -> bool:
        return schedule.regrouping and not schedule.integer_stage
