"""Run a command and measure it over all of its processes."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from cebd.pool.estimate import estimated_seconds
from cebd.runs.handle import AttachedRun

# The paper's workers.
MANY_WORKERS = 61

HIGHS = """
import json, os, sys, highspy
# HiGHS can print even when told not to.
out = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
file, solver, tol, limit = sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4])
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.readModel(file)
options = {"solver": solver, "time_limit": limit, "mip_rel_gap": tol, "run_crossover": "off"}
options["ipm_optimality_tolerance"] = tol
error = highspy.HighsStatus.kError
ran = all(highs.setOptionValue(*option) != error for option in options.items())
ran = ran and highs.run() != error
status = highs.modelStatusToString(highs.getModelStatus()) if ran else "refused"
status = {"Optimal": "optimal", "Time limit reached": "time_limit"}.get(status, status)
print(json.dumps({"status": status, "upper_bound": highs.getObjectiveValue()}), file=out)
out.close()
"""


def measure(command, timeout=None, folder=None):
    """The command's JSON, with its wall time, CPU time and peak resident memory."""
    cpu, peak, began = {}, 0, time.perf_counter()
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=out, stderr=log, cwd=folder)
        root = psutil.Process(process.pid)
        while process.poll() is None:
            memory = 0
            with suppress(psutil.NoSuchProcess):
                for each in [root, *root.children(recursive=True)]:
                    cpu[each.pid] = sum(each.cpu_times()[:2])
                    memory += each.memory_info().rss
            peak = max(peak, memory)
            if timeout and time.perf_counter() - began > timeout:
                process.kill()
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        wall = time.perf_counter() - began
        out.seek(0)
        log.seek(0)
        if timeout and wall > timeout:
            result = {"status": "time_limit"}
        elif process.returncode in (0, 3):
            result = json.load(out)
            result = {"runs": result} if isinstance(result, list) else result
        else:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read().decode()[-2000:]}")
    return {**result, "wall": wall, "cpu": sum(cpu.values()), "memory": peak}


def checkout(commit, scratch):
    """A folder with the source of an earlier commit."""
    folder = Path(scratch, commit)
    if not folder.exists():
        root = Path(__file__).parents[1]
        archive = subprocess.run(
            ["git", "archive", commit], cwd=root, check=True, capture_output=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
    return folder


def benders(words, folder, source=None):
    """Measure `cebd run`, from another `source` folder if one is given."""
    command = [sys.executable, "-m", "cebd", "run", *words, "--out", folder, "--json"]
    # The folder that Python starts in comes first on its path, and on that of its workers.
    result = measure(command, folder=source)
    events = [json.loads(line) for line in Path(folder, "events.jsonl").read_text().splitlines()]
    solved = [event for event in events if event["event"] == "solved"]
    last = next((event for event in reversed(events) if event["event"] == "iteration"), {})
    busy = sum(sum(event["seconds"]) for event in solved)
    # The run's clock starts after Python does.
    late = result["wall"] - result["seconds"]["total"]
    rows = [event for event in events if event["event"] == "iteration"]
    narrow = next((row for row in rows if row["gap"] is not None and row["gap"] < 0.25), None)
    estimate = None if source else estimated_seconds(AttachedRun(Path(folder)).poll(), MANY_WORKERS)
    del result["history"], result["run_dir"]
    return {
        **result,
        # A run stopped before it has a plan has only the gap of its relaxation.
        "gap": last.get("gap") if result["gap"] is None else result["gap"],
        "in_highs": sum(event["highs_seconds"] for event in solved) / busy if busy else None,
        "narrow_gap": narrow and narrow["elapsed"] + late,
        "many_workers": estimate and estimate + late,
    }


def whole_model(words, solver, tol, limit, folder):
    """Measure HiGHS on the exported model, at a like tolerance. The export is not counted."""
    file = os.fspath(Path(folder) / f"{'_'.join(words)}.mps".replace(os.sep, "_"))
    if not Path(file).exists():
        export = [sys.executable, Path(__file__).with_name("lean_export.py"), words[0], file]
        subprocess.run([*export, *words[1:]], check=True, capture_output=True)
    command = [sys.executable, "-c", HIGHS, file, solver, str(tol), str(limit)]
    return measure(command, timeout=limit * 1.1)
