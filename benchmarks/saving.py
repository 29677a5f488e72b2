"""The share of a run's time that goes on its folder.

    python benchmarks/saving.py eastern-11 --workers 2

It takes the flags of `cebd run`. Give --out to measure a particular file system; otherwise the
folder is temporary. Syncing and the heartbeat run beside the solver, and are counted all the same.
"""

import platform
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from cebd.cli.process import limit_threads


def time_calls(spent, label, owner, name):
    function = getattr(owner, name)

    def timed(*args, **keywords):
        began = time.perf_counter()
        try:
            return function(*args, **keywords)
        finally:
            spent[label] += time.perf_counter() - began

    setattr(owner, name, timed)


def instrument():
    from cebd.benders import loop
    from cebd.runs import execution, identity, lock, results
    from cebd.runs.writer import Writer

    spent = Counter()
    time_calls(spent, "manifest and signature", identity, "identified")
    time_calls(spent, "manifest and signature", execution, "write_manifest")
    time_calls(spent, "events", Writer, "record")
    time_calls(spent, "checkpoints", loop, "checkpoint_of")
    time_calls(spent, "checkpoints", Writer, "save")
    time_calls(spent, "sync", Writer, "sync")
    time_calls(spent, "heartbeat", lock.Lock, "beat")
    time_calls(spent, "result tables", results, "write_results")
    return spent


def main():
    limit_threads()
    from cebd.cli import parser_of
    from cebd.cli.arguments import request_from
    from cebd.runs import launch

    request = request_from(parser_of("run").parse_args(sys.argv[1:]))
    spent = instrument()
    with tempfile.TemporaryDirectory() as scratch:
        began = time.perf_counter()
        run = launch.start(replace(request, out=request.out or Path(scratch) / "run"))
        run.wait()
        total = time.perf_counter() - began
        if run.error:
            sys.exit(str(run.error))
        size = sum(file.stat().st_size for file in run.folder.rglob("*") if file.is_file())

    end = run.history.finished
    print(f"{request.case} on {platform.machine()}: {end.status}, {end.iterations} iterations")
    print(f"{'run':<24}{total:9.3f} s  {size / 1e6:7.2f} MB written")
    for label, seconds in (*spent.items(), ("all saving", sum(spent.values()))):
        print(f"{label:<24}{seconds:9.3f} s  {seconds / total:8.3%}")


if __name__ == "__main__":
    main()
