"""`--slurm` among a user's variables and a site's habits."""

import pytest

from cebd.errors import InputError, SolverError
from cebd.pool.cluster.slurm import MOST_MISSES
from cebd.pool.cluster.slurm_settings import slurm_settings
from tests.pool.probes import opened, until


@pytest.fixture(autouse=True)
def hurried(slurm, monkeypatch):
    """Jobs stay pending, and the queue is looked at without a pause."""
    (slurm.folder / "hold").touch()
    monkeypatch.setattr("cebd.pool.cluster.slurm.SQUEUE_SECONDS", 0)
    monkeypatch.setattr("cebd.pool.cluster.slurm.POLL_SECONDS", 0.01)


def hear(run, words):
    until(lambda: run.pool.resize(None) or words in str(run.events))


@pytest.mark.parametrize(
    ("variables", "config", "files"),
    [
        ({"SQUEUE_PARTITION": "short", "SCANCEL_PARTITION": "short"}, "", {"blind": "scontrol"}),
        ({}, 'partition = "lab"\ndirectives = ["--job-name=study"]', {"blind": "scontrol"}),
        ({"SBATCH_CLUSTERS": "other"}, "", {"banner": "Project 2024 has\n500\nhours left\n"}),
        ({}, "", {"blind": "squeue"}),
    ],
)
def test_a_healthy_job_is_kept_until_the_run_ends(slurm, variables, config, files, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    for name, text in files.items():
        (slurm.folder / name).write_text(text)
    with opened(placement=slurm.placement(config)) as run:
        hear(run, "is pending: Priority")
        assert not slurm.cancelled()
    until(lambda: slurm.cancelled() == slurm.jobs())


def test_only_a_job_that_stays_unknown_is_given_up(slurm):
    (slurm.folder / "blind").write_text("squeue scontrol")
    with (
        opened(placement=slurm.placement()) as run,
        pytest.raises(SolverError, match="Slurm no longer knows it"),
    ):
        until(lambda: run.pool.resize(None))
    assert len((slurm.folder / "looks").read_text()) == MOST_MISSES > 1


def test_flags_beat_the_config_file_which_beats_variables_which_beat_defaults(slurm, monkeypatch):
    variables = {"PARTITION": "main", "ACCOUNT": "old", "QOS": "low", "TIMELIMIT": "7"}
    for name, value in (variables | {"MEM_PER_NODE": "9G", "ARRAY_INX": "1-3"}).items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    config = """account = "new"\ndirectives = ["-p long", "--qos='$(a b)' # why", "-J mine"]"""
    with opened(placement=slurm.placement(config, partition="short", memory="2GB")) as run:
        hear(run, "Submitted")
    (job,) = slurm.jobs()
    assert slurm.record(job) == {
        **{"partition": "short", "mem": "2G", "cpus-per-task": "1"},
        **{"account": "new", "qos": "$(a b)", "job-name": "mine"},
        "time": "7",
    }


@pytest.mark.parametrize(
    ("directive", "message"),
    [
        ("--array=1-4", "set jobs instead"),
        ("-p a -W", "makes sbatch wait"),
        ("--quiet", "hides the job's number"),
        ("--comment=it's", "has no closing quotation"),
    ],
)
def test_a_directive_that_cannot_work_is_refused(slurm, directive, message):
    with pytest.raises(InputError, match=f"Slurm.toml: the directive .*{message}"):
        slurm_settings(slurm.placement(f'directives = ["{directive}"]'))
