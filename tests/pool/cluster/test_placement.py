"""The cluster flags, scheduler files and Slurm config files."""

import subprocess
import sys

import pytest

from cebd.errors import InputError
from cebd.pool import opening
from cebd.pool.cluster.address import scheduler_address
from cebd.pool.cluster.slurm_settings import slurm_settings
from cebd.pool.opening import check_placement
from cebd.pool.placement import Placement


def test_text_keeps_its_case():
    chosen = Placement(slurm="ON", slurm_partition=" GPU-a,big ", slurm_jobs="3")
    assert (chosen.slurm_partition, chosen.slurm_jobs, chosen.local) == ("GPU-a,big", 3, False)
    assert Placement(cluster="").local


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("partition", "short\necho hello"),
        ("partition", "a b"),
        ("account", "$(whoami)"),
        ("account", "--exclusive"),
        ("memory", "16"),
        ("memory", "0GB"),
        ("walltime", "2h"),
        ("walltime", "00:00"),
        ("walltime", "1:00:00; true"),
        ("jobs", "0"),
        ("cores", "2.5"),
    ],
)
def test_only_plain_values_reach_a_job_script(name, text):
    with pytest.raises(InputError, match=f"^--slurm-{name} must be"):
        Placement(slurm=True, **{f"slurm_{name}": text})


def test_flags_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="--slurm-jobs needs --slurm"):
        Placement(slurm_jobs=2)
    with pytest.raises(InputError, match="give only one"):
        Placement(slurm=True, cluster="127.0.0.1:8786")


def test_what_is_missing_is_named(slurm, tmp_path, monkeypatch):
    check_placement(slurm.placement())
    with pytest.raises(InputError, match="--slurm-interface must be one of"):
        check_placement(slurm.placement(interface="nowhere0"))
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    with pytest.raises(InputError, match="no sbatch"):
        check_placement(slurm.placement())
    monkeypatch.setattr(opening, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"cebd\[cluster\]"):
        check_placement(Placement(cluster="127.0.0.1:8786"))


def test_addresses_and_scheduler_files(tmp_path):
    assert scheduler_address("127.0.0.1:8786") == "tcp://127.0.0.1:8786"
    assert scheduler_address("TLS://[::1]:1/") == "tls://[::1]:1"
    file = tmp_path / "scheduler.json"
    for wrong in ("localhost", "http://127.0.0.1:8787", "127.0.0.1:99999", "x" * 999, str(file)):
        with pytest.raises(InputError, match="is neither"):
            scheduler_address(wrong)
    file.write_text('{"address": "tls://127.0.0.1:9"}', encoding="utf-16")
    assert scheduler_address(str(file)) == "tls://127.0.0.1:9"
    for text in ("", "[]", "{}", '{"address": 3}', '{"address": "here"}'):
        file.write_text(text)
        with pytest.raises(InputError, match="no Dask scheduler file"):
            scheduler_address(str(file))


def test_flags_override_the_config_file_which_overrides_the_defaults(slurm):
    settings = slurm_settings(slurm.placement("jobs = 3\ncores = 9\nwalltime = 90", cores=4))
    assert (settings.jobs, settings.cores, settings.walltime) == (3, 4, "90")
    assert (settings.slurm_memory, settings.partition) == ("5G", None)
    for given, written in (("16 gb", "16G"), ("900MiB", "900M"), ("0.5T", "524288M")):
        assert slurm_settings(slurm.placement(memory=given)).slurm_memory == written


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("partiton = 'a'", "did you mean .partition"),
        ("jobs = true", "jobs must be a whole number"),
        ("account = 'a;b'", "account must be a name"),
        ("account = true", "account must be a name"),
        ('directives = ["--qos=a\\nls"]', "directives must be a list of sbatch options"),
        ("prologue = 'ls'", "prologue must be a list"),
        ("python = 3", "python must be a path"),
        ("cores: 3", "line 3"),
    ],
)
def test_a_bad_config_file_is_named(slurm, line, message):
    with pytest.raises(InputError, match=f"Slurm.toml: .*{message}"):
        slurm_settings(slurm.placement(line))


def test_the_flags_need_neither_numpy_nor_dask():
    code = "import sys, cebd.pool.placement; print({'numpy', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
