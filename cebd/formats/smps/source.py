"""A two-stage problem in the SMPS format: its folder, its listing or one of its files."""

from pathlib import Path

from cebd import progress
from cebd.decompose.edits import edited
from cebd.decompose.report import second_stage
from cebd.formats.shared.paths import fingerprint
from cebd.formats.shared.summary import Summary, refuse_others
from cebd.formats.smps.build import build_problem
from cebd.formats.smps.files import find_files
from cebd.formats.smps.read import Smps, read_smps
from cebd.options import CaseOptions
from cebd.problem import Floats
from cebd.study import Report, Study, Table

_WHAT, _FLAGS = "an SMPS problem", {"relax"}


def summarise(path: Path, options: CaseOptions) -> Summary:
    ignores = refuse_others(options, _WHAT, _FLAGS)
    files = find_files(path)
    smps = read_smps(*files.paths)
    if not options.relax:
        smps.refuse_late_integers()
    facts = {
        stage: f"{len(smps.rows(late)):,} rows, {len(smps.columns(late)):,} columns"
        for stage, late in (("first stage", False), ("second stage", True))
    }
    facts["scenarios"] = f"{smps.scenarios:,}"
    facts["random entries"] = f"{sum(len(each.entries) for each in smps.distributions):,}"
    facts["files"] = ", ".join(file.name for file in files.paths)
    return Summary(
        name=files.name,
        format="SMPS",
        description=smps.core.name,
        subproblems=smps.scenarios,
        facts=facts,
        notices=files.notices + _notices(smps),
        ignores=ignores,
    )


def load(path: Path, options: CaseOptions) -> Study:
    refuse_others(options, _WHAT, _FLAGS)
    files = find_files(path)
    progress.begin("reading the files (1/2)")
    smps = read_smps(*files.paths)
    progress.begin(f"making {smps.scenarios:,} subproblems (2/2)")
    problem = build_problem(smps, options.relax)
    problem, _ = edited(problem, range(len(problem.first.cost)), options)
    return Study(
        name=files.name,
        problem=problem,
        report=_NamedReport(problem),
        notices=files.notices + _notices(smps),
        fingerprint=fingerprint(files.folder, files.paths),
    )


class _NamedReport(Report):
    def hourly(self, block: int, point: Floats, values: Floats, duals: Floats) -> dict[str, Table]:
        own = self.problem.blocks[block]
        return second_stage(own.name, own.column_names, values)


def _notices(smps: Smps) -> tuple[str, ...]:
    notices = list(smps.core.notices)
    for distribution in smps.distributions:
        total = sum(outcome.probability for outcome in distribution.outcomes)
        if abs(total - 1) > 1e-6:
            line = distribution.line
            notices.append(
                f"{line.file}, line {line.number}: the probabilities of {distribution.name} "
                f"add up to {total:.7g}; they are used as written."
            )
    return tuple(notices)
