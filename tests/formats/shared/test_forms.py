"""What both importers promise: files as people save them, conversion, and no traceback."""

import csv
import json
import random

import pytest
from pytest import approx

from cebd.errors import InputError
from cebd.formats.folder.writing import write_folder
from cebd.formats.genx import source as genx
from cebd.formats.macro import source as macro
from cebd.formats.shared.cases import summarise_case
from tests.formats.folder.support import content
from tests.formats.folder.test_saved_forms import FORMS
from tests.formats.shared.support import GENX, GENX_OLD, MACRO, optimum, options, text_of, write

FORMATS = {"genx": (genx, GENX), "old": (genx, GENX_OLD), "macro": (macro, MACRO)}
each_format = pytest.mark.parametrize(("importer", "files"), FORMATS.values(), ids=FORMATS)
# GenX finds some columns by their place, and Macro takes any column for an attribute.
SAVED = [form for form in FORMS if form not in ("columns reversed", "notes")]


@each_format
def test_every_table_in_each_form_that_people_save(tmp_path, importer, files):
    clean = content(importer.read_case(write(tmp_path, files), options()))
    tables = {name: text_of(text) for name, text in files.items() if name.endswith(".csv")}
    for form in SAVED:
        for name, text in tables.items():
            (tmp_path / name).write_bytes(FORMS[form](list(csv.reader(text.splitlines()))))
        assert content(importer.read_case(tmp_path, options())) == clean, form


@each_format
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_in_any_encoding_and_files_in_any_case(tmp_path, importer, files, encoding):
    clean = content(importer.read_case(write(tmp_path / "a" / "case", files), options()))
    folder = write(tmp_path / "case", {name.upper(): text for name, text in files.items()})
    for file in folder.rglob("*.*"):
        file.write_bytes(file.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert content(importer.read_case(folder, options())) == clean


@each_format
def test_a_converted_case_has_the_same_optimum(tmp_path, importer, files):
    original = write(tmp_path / "original", files)
    write_folder(tmp_path / "copy", importer.read_case(original, options()), None, ())
    assert optimum(tmp_path / "copy") == approx(optimum(original), rel=1e-9)


def damaged(text, name, chance):
    """One cell or one JSON value replaced by something out of place."""
    if name.endswith(".json"):
        data = json.loads(text)
        holder = data
        while True:
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (isinstance(holder[key], dict | list) and holder[key]) or chance.random() < 0.2:
                break
            holder = holder[key]
        odd = [None, True, -1, 0, 1e300, float("nan"), float("inf"), "x", [], {}, [[1]], {"a": 1}]
        holder[key] = chance.choice(odd)
        return json.dumps(data)
    rows = [line.split(",") for line in text.splitlines()]
    row = chance.choice(rows)
    row[chance.randrange(len(row))] = chance.choice(["", "x", "-1", "0", "inf", "1e300", "0.5"])
    return "\n".join(map(",".join, rows))


@each_format
def test_damage_is_accepted_or_explained(tmp_path, importer, files):
    chance, refused = random.Random(0), 0
    write(tmp_path, files)
    for _ in range(50):
        name = chance.choice(list(files))
        text = text_of(files[name])
        (tmp_path / name).write_text(damaged(text, name, chance), encoding="utf-8")
        try:
            summarise_case(importer.read_case(tmp_path, options()), options())
        except InputError:
            refused += 1
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert refused > 10
