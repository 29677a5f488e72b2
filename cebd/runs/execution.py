"""One execution of a run, on its own thread: start the workers, build, solve, write results."""

import threading
from contextlib import closing, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from cebd.errors import CebdError, InputError
from cebd.events import Finished, Progress
from cebd.pool.opening import open_pool
from cebd.runs.building import build
from cebd.runs.host import HostedRun
from cebd.runs.manifest import Manifest, read_manifest, write_manifest
from cebd.storage.files import file_name, replacing, subfolder

if TYPE_CHECKING:
    from cebd.benders.solver import Outcome
    from cebd.pool.base import Pool
    from cebd.study import Study


def execute(run: HostedRun) -> Finished:
    control = run.control
    began = run.job.earlier[-1].elapsed if run.job.earlier else 0.0
    control.emit(Progress(elapsed=control.elapsed(), iteration=run.history.whole, phase="build"))
    saved = _prepare_checkpoints(run)
    # The pool comes first, so that its workers start while the model is built.
    with closing(open_pool(run.job.placement, control)) as pool:
        study = _build(run, pool)

        from cebd.benders import solver
        from cebd.runs.checkpoint_log import read_checkpoints
        from cebd.runs.starting import prepare_start

        if not run.history.started:
            for notice in study.notices:
                run.notify(notice)
        control.adopt_changes()
        start = prepare_start(run, study)
        outcome = solver.run(
            study,
            control,
            pool,
            history=read_checkpoints(run.folder, saved),
            save=run.writer.save,
            build_seconds=control.elapsed() - began,
            start=start,
        )
    run.solution, run.error = outcome.solution, outcome.error
    run.plan = study.report.plan(outcome.solution) if outcome.solution else None
    return _write_results(run, study, outcome)


def _prepare_checkpoints(run: HostedRun) -> int:
    """Leave the folder with the checkpoints of its whole iterations, and count them."""
    from cebd.runs.checkpoint_log import CHECKPOINTS, copy_checkpoints

    expected = run.history.saved
    source = run.job.parent or run.folder
    if expected and not (source / CHECKPOINTS).exists():
        raise InputError(f"{source} has no {CHECKPOINTS}: it can be replayed but not resumed")
    if run.job.parent:
        copy_checkpoints(source, run.folder, expected)
    sound = run.writer.open_checkpoints(expected)
    if sound < expected:
        text = f"The checkpoint of iteration {sound} is damaged or missing: going on from there"
        run.notify(text, "warning")
    elif sound > expected:
        run.notify(f"The events of iterations {expected} to {sound - 1} are missing", "warning")
    return sound


def _build(run: HostedRun, pool: "Pool") -> "Study":
    case = run.job.case
    if isinstance(case, Path):
        _import_ahead("cebd.benders.solver", "cebd.model.report")

        def tell(step: str) -> None:
            now, whole = run.control.elapsed(), run.history.whole
            run.control.emit(Progress(elapsed=now, iteration=whole, phase="build", step=step))

        chooses = run.job.chooses_hours and run.manifest.signature is None
        workers = run.control.settings.workers or pool.status().workers or 1
        if earlier := _earlier_network(run.manifest):
            options, chooses = replace(run.manifest.options, hours=earlier.options.hours), False
            run.manifest = structs.replace(run.manifest, options=options)
        try:
            study = build(pool, case, run.manifest.options, workers if chooses else None, tell)
        except InputError as error:
            from cebd.runs.identity import explained

            raise explained(run.folder, run.manifest, error) from None
    else:
        study = case
        _import_ahead()

    from cebd.runs.identity import identified

    if study.chosen_hours:
        options = replace(run.manifest.options, hours=study.chosen_hours)
        run.manifest = structs.replace(run.manifest, options=options)
    run.manifest = identified(run.folder, run.manifest, study)
    run.writer.check()
    write_manifest(run.folder, run.manifest)
    return study


def _earlier_network(manifest: Manifest) -> Manifest | None:
    """That of the run whose length of subproblems a new network keeps, so that its cuts fit."""
    unchosen = manifest.signature is None and not manifest.options.hours
    with suppress(InputError):
        if unchosen and manifest.started_from and manifest.case.format == "pypsa":
            earlier = read_manifest(Path(manifest.started_from))
            return earlier if earlier.case.format == "pypsa" else None
    return None


def _import_ahead(*modules: str) -> None:
    """Import these on a thread, and then the slow library that the solver clusters with."""

    def load() -> None:
        with suppress(Exception):  # A module that fails here fails again where it is needed.
            for module in (*modules, "sklearn.cluster"):
                import_module(module)

    # No daemon, since Python may crash if it exits under a native module that is being loaded.
    threading.Thread(target=load, name="cebd-imports", daemon=False).start()


def _write_results(run: HostedRun, study: "Study", outcome: "Outcome") -> Finished:
    from cebd.runs.results import write_results
    from cebd.subproblem.result import BlockFailure

    finished = outcome.finished
    progress = Progress(
        elapsed=finished.elapsed,
        iteration=finished.iterations,
        phase="subproblems",
        total=len(study.problem.blocks),
    )

    def wanted(done: int) -> bool:
        run.control.emit(structs.replace(progress, done=done))
        return not run.stopping

    try:
        if isinstance(failure := outcome.error, BlockFailure):
            path = subfolder(run.folder, "failed") / f"{file_name(failure.block)}.mps"
            with replacing(path) as draft:
                draft.write_bytes(failure.mps)
            text = f"{finished.message}. The subproblem's LP is saved as {path}"
            finished = structs.replace(finished, message=text)
        hourly = run.manifest.hourly and finished.status != "failed"
        run.writer.check()
        write_results(run.folder, study, run.solution, run.history, hourly=hourly, wanted=wanted)
    except CebdError as error:
        if run.error is None:
            run.error = error
            return structs.replace(finished, status="failed", message=str(error))
    return finished
