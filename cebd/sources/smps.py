"""A two-stage problem in the SMPS format: its folder, or its core file."""

from pathlib import Path

from cebd.errors import InputError
from cebd.general.case_flags import refuse_others
from cebd.general.linear import some
from cebd.general.report import second_stage
from cebd.general.smps.build import build_problem
from cebd.general.smps.read import Smps, read_smps
from cebd.options import CaseOptions
from cebd.problem import Floats, Problem
from cebd.sources import fingerprint
from cebd.sources.summary import Summary
from cebd.study import Report, Study, Table


def summarise(path: Path, options: CaseOptions) -> Summary:
    ignores = _ignores(options)
    files = _files(path)
    smps = read_smps(*files)
    if not options.relax:
        smps.refuse_late_integers()
    facts = {
        stage: f"{len(smps.rows(late)):,} rows, {len(smps.columns(late)):,} columns"
        for stage, late in (("first stage", False), ("second stage", True))
    }
    facts["scenarios"] = f"{smps.scenarios:,}"
    facts["random entries"] = f"{sum(len(each.entries) for each in smps.distributions):,}"
    return Summary(
        name=files[0].stem,
        format="SMPS",
        description=smps.core.name,
        subproblems=smps.scenarios,
        facts=facts,
        notices=_notices(smps),
        ignores=ignores,
    )


def load(path: Path, options: CaseOptions) -> Study:
    _ignores(options)
    files = _files(path)
    smps = read_smps(*files)
    problem = build_problem(smps, options.relax)
    return Study(
        name=files[0].stem,
        problem=problem,
        report=_NamedReport(problem, smps.column_names(late=True)),
        notices=_notices(smps),
        fingerprint=fingerprint(files[0].parent, files),
    )


class _NamedReport(Report):
    def __init__(self, problem: Problem, names: list[str]) -> None:
        super().__init__(problem)
        self._names = names

    def hourly(self, block: int, point: Floats, values: Floats, duals: Floats) -> dict[str, Table]:
        return second_stage(self.problem.blocks[block].name, self._names, values)


def _ignores(options: CaseOptions) -> frozenset[str]:
    return refuse_others(options, "an SMPS problem", {"relax"})


def _files(path: Path) -> tuple[Path, Path, Path]:
    core = _one(path, "", ".cor", ".core") if path.is_dir() else path
    time = _one(core.parent, core.stem, ".tim", ".time")
    return core, time, _one(core.parent, core.stem, ".sto", ".stoch", ".stoc")


def _one(folder: Path, stem: str, *suffixes: str) -> Path:
    """The file of this kind that has the core's name, or else the only one in the folder."""
    files = sorted(file for file in folder.iterdir() if file.suffix.lower() in suffixes)
    files = [file for file in files if file.stem.lower() == stem.lower()] or files
    if not files:
        raise InputError(f"{folder} has no {stem}{suffixes[0]}")
    if len(files) > 1:
        remedy = f"call the one to use {stem}{suffixes[0]}" if stem else "name the one to use"
        raise InputError(f"{folder} holds {some(file.name for file in files)}: {remedy}")
    return files[0]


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
