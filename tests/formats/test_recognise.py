"""Which format a path is taken for, and what is said of one that is no case."""

import pytest

from cebd import formats
from cebd.errors import InputError


def make(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("inputs/inputs_p1/system/Demand_data.csv", "genx"),
        ("Inputs/Inputs_p2/Load_data.csv", "genx"),
        ("resources/Vre.csv model.mps ._old.cor ._old.nc", "genx"),
        ("case.toml model.mps", "folder"),
        ("p.mps.gz p.tim.gz p.sto.gz", "smps"),
        ("p.SMPS", "smps"),
    ],
)
def test_folders_are_recognised(tmp_path, names, kind):
    make(tmp_path, names)
    assert formats.locate(tmp_path) == (tmp_path, kind)


@pytest.mark.parametrize(
    ("names", "named", "words"),
    [
        ("", "", ["the folder is empty", "case.toml", "system_data.json", "buses.csv", ".sto"]),
        ("notes.txt ._p.cor", "", ["found notes.txt; a case has case.toml"]),
        ("zones.csv thermal.csv", "", ["found zones.csv, thermal.csv, but no case.toml"]),
        ("case.toml.txt", "", ["found case.toml.txt, but no case.toml"]),
        ("Settings/genx_settings.yml", "", ["found Settings/genx_settings.yml, but no resources"]),
        ("assets/vre.json", "", ["found assets, but no system_data.json"]),
        ("generators.csv loads.csv", "", ["found generators.csv, loads.csv, but no buses.csv"]),
        ("p.mps", "", ["found p.mps, but", ".tim", ".sto"]),
        ("p.mps.gz", "p.mps.gz", ["found the core file p.mps.gz, but", ".tim", ".sto"]),
        ("model.py", "", ["found model.py: for a Pyomo model, name the file"]),
        ("a/case.toml b/n.nc c/notes.txt", "", ["found a case in a, b: name"]),
        ("case.zip", "", ["found case.zip: an archive must be unpacked"]),
        ("n.nc.gz", "n.nc.gz", ["unpack it"]),
        ("n.h5", "n.h5", ["export_to_netcdf"]),
        ("a/buses.csv", "a/buses.csv", ["a file inside the case", "/a'"]),
        ("a/system_data.json a/system/nodes.json", "a/system", ["a folder inside the case"]),
        ("manifest.json", "", ["run folder"]),
        ("p.cor ._p.cor", "._p.cor", ["macOS", "name p.cor"]),
        ("model.lp", "model.lp", ["found a .lp file", ".nc", ".py", ".smps"]),
    ],
)
def test_what_is_no_case_says_what_was_found_and_what_is_missing(tmp_path, names, named, words):
    make(tmp_path, names)
    with pytest.raises(InputError, match="is not a case: ") as caught:
        formats.locate(tmp_path / named)
    assert [word for word in words if word not in str(caught.value)] == []
