"""The period map of a case folder, and the notice of what cannot be built."""

import pytest

from cebd import formats
from cebd.formats.folder.reading import read_folder
from cebd.formats.folder.writing import write_folder
from tests.formats.folder.support import problems_in, town

WEIGHTS = "period_weights = [4, 2]\n"


def with_storage(tmp_path, settings, storage="name,zone,existing_mw,seasonal\ncavern,town,5,true"):
    folder = town(tmp_path / "case", {"load.csv": ["load", "1", "2", "3", "4"]}, settings)
    (folder / "storage.csv").write_text(storage)
    return folder


def test_a_period_map_is_read_and_written_back(tmp_path):
    keys = 'period_map = [1, 2, 1]\nperiod_origins = [3, 2]\nseasonal_rule = "Macro"'
    write_folder(tmp_path / "copy", read_folder(with_storage(tmp_path, WEIGHTS + keys)).case)
    case = read_folder(tmp_path / "copy").case
    assert (case.period_map, case.period_origins) == ((1, 2, 1), (3, 2))
    assert (case.seasonal_rule, case.storage[0].seasonal) == ("macro", True)
    facts = formats.summarise(tmp_path / "copy").facts
    assert facts["Seasonal storage"] == "1 resource, through 3 periods a year"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (WEIGHTS, "storage.csv, row 2, column seasonal: needs a period_map"),
        ("period_map = [1, 2]", "period_map: expected period_weights too"),
        (WEIGHTS + "period_map = [1, 3]", "expected numbers up to 2"),
        (WEIGHTS + "period_map = [1, 1]", "representative period 2 stands for no period"),
        (WEIGHTS + "period_map = [0, 1]", "period_map: expected a whole number of at least 1"),
        (WEIGHTS + "period_origins = [1, 2]", "period_origins: expected a period_map too"),
        (WEIGHTS + "period_map = [1, 2]\nperiod_origins = [1]", "expected 2 numbers"),
        (WEIGHTS + "period_map = [1, 2]\nperiod_origins = [1, 9]", "period 9 does not belong"),
    ],
)
def test_a_bad_map_is_named(tmp_path, settings, message):
    assert message in problems_in(with_storage(tmp_path, settings))[0]


def test_weights_that_do_not_fit_the_map_get_a_notice(tmp_path):
    for periods, told in ("[1, 2, 1]", False), ("[1, 2, 2]", True):
        folder = with_storage(tmp_path, f"{WEIGHTS}period_map = {periods}")
        assert ("out of proportion" in " ".join(formats.summarise(folder).notices)) == told


def test_an_investment_cost_without_max_new_mw_gets_a_notice(tmp_path):
    storage = """name,zone,max_new_mw,investment_usd_per_mw_yr,investment_usd_per_mwh_yr,max_new_mwh
        forgotten,town,,10,,
        energy,town,,,10,
        barred,town,0,10,10,
        free,town,inf,10,10,
        deepened,town,,,10,inf
        old,town,,,,"""
    folder = with_storage(tmp_path, "", storage)
    (notice,) = read_folder(folder).case.notices
    assert "no max_new_mw, none can be built of 'forgotten', 'energy'." in notice
