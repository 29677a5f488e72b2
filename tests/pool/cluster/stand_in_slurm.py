"""`python stand_in_slurm.py COMMAND ARGS`, in a test's folder, answers as Slurm 22.05 does.

A job's number is its process's. Files in the folder set the scene: while `hold` exists jobs wait,
`refuse` holds sbatch's refusal, `banner` what it prints first, and a command named in `blind`
knows no job. The partition `lab` is hidden.
"""

import argparse
import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

SBATCH = {
    "partition": ("-p", "SBATCH_PARTITION"),
    "account": ("-A", "SBATCH_ACCOUNT"),
    "time": ("-t", "SBATCH_TIMELIMIT"),
    "job-name": ("-J", "SBATCH_JOB_NAME"),
    "qos": ("-q", "SBATCH_QOS"),
    "array": ("-a", "SBATCH_ARRAY_INX"),
    "clusters": ("-M", "SBATCH_CLUSTERS"),
    "cpus-per-task": ("-c", ""),
    "mem": ("--mem-", "SBATCH_MEM_PER_NODE"),
}


def text_of(name):
    return Path(name).read_text() if Path(name).exists() else ""


def parsed(words, *options):
    parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False)
    for names in options:
        parser.add_argument(*names.split(), dest=names.split()[0][2:])
    given, rest = parser.parse_known_args(words)
    return {key: value for key, value in vars(given).items() if value}, rest


def sbatch(words):
    if refusal := text_of("refuse"):
        sys.exit(refusal)
    script = text_of(words[-1])
    lines = [line[8:] for line in script.splitlines() if line.startswith("#SBATCH ")]
    options = [f"--{name} {short}" for name, (short, _) in SBATCH.items()]
    job = {"partition": "main"} | parsed(shlex.split(" ".join(lines)), *options)[0]
    job |= {name: os.environ[key] for name, (_, key) in SBATCH.items() if key in os.environ}
    job |= parsed(words, *options)[0]
    Path("next.sh").write_text(script)
    wait = "until [ -e $$.sh ]; do sleep 0.05; done; while [ -e hold ]; do sleep 0.1; done"
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = subprocess.Popen(
        f"{wait}; exec bash $$.sh", shell=True, start_new_session=True, **quiet
    )
    Path(f"{process.pid}.json").write_text(json.dumps(job))
    Path("next.sh").rename(f"{process.pid}.sh")
    where = f" on cluster {job['clusters']}" if "clusters" in job else ""
    print(f"{text_of('banner')}Submitted batch job {process.pid}{where}")


def known(command, given):
    """The jobs that a command sees through its variables, on the cluster that it asks."""
    for script in [] if command in text_of("blind") else Path().glob("[0-9]*.sh"):
        job = json.loads(text_of(f"{script.stem}.json"))
        partition = os.environ.get(f"{command.upper()}_PARTITION", job["partition"])
        if (partition, given.get("clusters")) == (job["partition"], job.get("clusters")):
            yield script.stem, job


def state(number):
    if number in text_of("cancelled").split():
        return "CANCELLED", "None"
    with suppress(OSError):
        if Path(f"/proc/{number}/stat").read_text().rpartition(") ")[2][0] != "Z":
            return ("PENDING", "Priority") if Path("hold").exists() else ("RUNNING", "None")
    return "FAILED", "NonZeroExitCode"


def squeue(words):
    given, rest = parsed(words, "--clusters", "--name", "--jobs", "--states", "--format")
    with Path("looks").open("a") as looks:
        looks.write(".")
    asked = given["jobs"].split(",") if "jobs" in given else []
    if len(asked) == 1 and "squeue" in text_of("blind"):
        sys.exit("slurm_load_jobs error: Invalid job id specified")
    for number, job in known("squeue", given):
        name, reason = state(number)
        if (
            (number in asked if asked else job["partition"] != "lab" or "--all" in rest)
            and given.get("name", job["job-name"]) == job["job-name"]
            and (name in ("PENDING", "RUNNING") or given.get("states") == "all")
        ):
            print(given["format"].replace("%i", number).replace("%T", name).replace("%r", reason))


def scontrol(words):
    given, (*_, number) = parsed(words, "--clusters")
    if number not in dict(known("scontrol", given)):
        sys.exit("slurm_load_jobs error: Invalid job id specified")
    print("JobId={}\n   JobState={} Reason={} Dependency=(null)".format(number, *state(number)))


def scancel(words):
    given, numbers = parsed(words, "--clusters")
    for number in dict(known("scancel", given)).keys() & numbers:
        with Path("cancelled").open("a") as cancelled:
            print(number, file=cancelled)
        with suppress(ProcessLookupError):
            os.kill(int(number), signal.SIGTERM)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2:])
