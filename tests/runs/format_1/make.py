"""Makes `run`, the folder of format 1 that every later release must open.

    python tests/runs/format_1/make.py

Once format 1 is released the folder must never be made again: a later format gets its own.
"""

import json
import shutil
from pathlib import Path

import cebd

HERE = Path(__file__).parent
RUN = HERE / "run"


def main():
    shutil.rmtree(RUN, ignore_errors=True)
    settings = cebd.Settings(method="adapt-g-s", groups=3, tol=1e-6, workers=1, max_iterations=3)
    cebd.solve(HERE / "plants", settings, out=RUN)
    cebd.resume(RUN, method="rep-sp", warm_start=0, max_iterations=6)

    # Only the relative path to the case means anything on another machine.
    manifest = json.loads((RUN / "manifest.json").read_text())
    manifest["case"]["paths"] = ["../plants"]
    (RUN / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")


if __name__ == "__main__":
    main()
