"""The model's numbers decide whether a run may go on, and a refusal says what changed."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from msgspec import structs

from cebd import formats
from cebd.errors import InputError
from cebd.formats.shared.paths import fingerprint
from cebd.options import CaseOptions
from cebd.runs.identity import explained, identified, signature
from cebd.runs.manifest import Manifest, package_versions, read_manifest, refer_to
from cebd.settings import Settings
from tests.formats.shared.support import write
from tests.formats.shared.test_storage_cycle import in_genx
from tests.formats.shared.tiny import genx, resource
from tests.support import random_problem

OWN = {
    "case.toml": 'series = ["series.csv"]',
    "series.csv": "hour,load\n1,10\n2,20",
    "zones.csv": "name,demand\nhere,load",
    "thermal.csv": "name,zone,existing_mw,variable_usd_per_mwh\ngas,here,30,50",
}
GENX = genx({"Thermal": [resource("gas", 100, 10)]})
STRAY = "resources/policy_assignments/Resource_old.csv"


def begun(case, run):
    blank = Manifest(
        created=datetime.now(UTC),
        case=refer_to(case, run),
        options=CaseOptions(),
        settings=Settings(),
    )
    run.mkdir()
    return identified(run, blank, formats.load(case))


def under_an_earlier_importer(manifest, **changes):
    """As the first release wrote it, having read the case as another problem."""
    earlier = {"versions": package_versions(), "signature": signature(random_problem(0))}
    return structs.replace(manifest, **earlier | changes)


def refusal(run, manifest, case):
    try:
        study = formats.load(case)
    except InputError as error:
        return str(explained(run, manifest, error))
    with pytest.raises(InputError) as caught:
        identified(run, manifest, study)
    return str(caught.value)


def test_a_comment_and_other_line_ends_do_not_block_a_resume(tmp_path, cebd):
    case = write(tmp_path / "case", OWN)
    cebd("run", case, "--max-iterations", 1, "--workers", 1, "--out", "run")
    before = json.loads((tmp_path / "run/manifest.json").read_text())["fingerprint"]
    (case / "case.toml").write_text("# checked by me\n" + OWN["case.toml"])
    (case / "thermal.csv").write_bytes(OWN["thermal.csv"].replace("\n", "\r\n").encode())
    assert cebd("results", "run").status == 0
    assert cebd("resume", "run", "--workers", 1, "--tol", 1e-7).status == 0
    assert json.loads((tmp_path / "run/manifest.json").read_text())["fingerprint"] != before


def test_a_run_from_before_storage_was_chained_goes_on_wrapping(tmp_path, cebd):
    case, file = write(tmp_path / "case", in_genx(8, False)), tmp_path / "run/manifest.json"
    flags = "--hours", 2, "--workers", 1, "--max-iterations", 1
    cebd("run", case, *flags, "--wrap-storage", "--out", "run")
    manifest = json.loads(file.read_text())
    del manifest["options"]["wrap_storage"]
    file.write_text(json.dumps(manifest))
    assert cebd("resume", "run", "--workers", 1, "--tol", 1e-7).status == 0
    assert read_manifest(file.parent).options.wrap_storage

    cebd("run", case, *flags, "--out", "chained")
    assert not read_manifest(tmp_path / "chained").options.wrap_storage


def test_a_sweep_from_before_storage_was_chained_goes_on_wrapping(tmp_path, cebd):
    case, sweep = write(tmp_path / "case", in_genx(8, False)), tmp_path / "sweep"
    flags = "--hours", 2, "--workers", 1, "--out", "sweep"
    cebd("sweep", case, *flags, "--method", "multi-cut", "--wrap-storage")
    (run,) = sweep.glob("multi-cut*")
    manifest = json.loads((run / "manifest.json").read_text())
    del manifest["options"]["wrap_storage"]
    (run / "manifest.json").write_text(json.dumps(manifest))
    run.rename(sweep / run.name.split("_wrap-storage")[0])

    assert cebd("sweep", case, *flags, "--method", "multi-cut,single-cut").status == 0
    runs = [file.parent for file in sweep.glob("*/manifest.json")]
    assert [read_manifest(run).options.wrap_storage for run in runs] == [True, True]


def test_a_changed_number_is_refused_with_the_file_and_the_folder_that_was_read(tmp_path):
    case, run = write(tmp_path / "case", OWN), tmp_path / "run"
    manifest = begun(case, run)
    other = write(tmp_path / "other", OWN, ("thermal.csv", "50", "51"))
    assert f"in {case}" not in refusal(run, manifest, other)
    write(case, OWN, ("thermal.csv", "50", "51"))
    message = refusal(run, manifest, case)
    assert f"the case in {case} has changed" in message and "thermal.csv differs" in message


def test_a_corrected_importer_is_named_as_the_cause(tmp_path):
    case, run = write(tmp_path / "case", GENX | {STRAY: "Resource,ESR_1\ngas,1"}), tmp_path / "run"
    manifest = begun(case, run)
    read_then = manifest.fingerprint | fingerprint(case, [case / STRAY])
    message = refusal(run, under_an_earlier_importer(manifest, fingerprint=read_then), case)
    assert "GenX importer's reading has been corrected" in message and "Put it back" not in message


def test_an_earlier_run_that_no_correction_touches_goes_on(tmp_path):
    case, run = write(tmp_path / "case", GENX), tmp_path / "run"
    manifest = begun(case, run)
    earlier = under_an_earlier_importer(manifest, signature=manifest.signature)
    assert identified(run, earlier, formats.load(case)) == manifest


def test_an_edit_is_not_blamed_on_the_importer(tmp_path):
    case, run = write(tmp_path / "case", GENX), tmp_path / "run"
    manifest = begun(case, run)
    other = replace(formats.load(case), problem=random_problem(0))
    with pytest.raises(InputError, match="the model has changed"):
        identified(run, manifest, other)
    write(case, {"resources/Vre.csv": "Resource,Zone,Existing_Cap_MW\nwind,1,5"})
    assert "corrected" not in refusal(run, manifest, case)
    assert "resources/Vre.csv is new" in refusal(run, under_an_earlier_importer(manifest), case)


def test_a_case_that_only_the_corrected_importer_refuses(tmp_path):
    case, run = write(tmp_path / "case", GENX), tmp_path / "run"
    manifest = begun(case, run)
    write(case, {"settings/genx_settings.yml": "Novelty: 1"})
    assert "corrected" not in refusal(run, under_an_earlier_importer(manifest), case)
    files = fingerprint(case, [case / name for name in manifest.fingerprint])
    message = refusal(run, under_an_earlier_importer(manifest, fingerprint=files), case)
    assert "corrected since it began, and now refuses its case" in message and "Novelty" in message
