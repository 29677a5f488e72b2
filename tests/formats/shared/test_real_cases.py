"""Cases written by others, against the objectives that were published or derived for them."""

import shutil

import pytest
from pytest import approx

from cebd import formats
from cebd.errors import InputError
from cebd.options import CaseOptions
from tests.formats.shared.support import optimum, options
from tests.support import REAL_CASES, needs_real_cases, solve_inline

pytestmark = needs_real_cases

THREE_ZONES = options(NetworkExpansion=1, CO2Cap=2, MinCapReq=1, UCommit=2)


@pytest.mark.parametrize("method", ["monolithic", "multi-cut"])
@pytest.mark.parametrize(
    ("case", "flags", "objective"),
    [
        ("genx/test_three_zones", THREE_ZONES, 6960.20855e6),
        ("macro/test_small_case", options(), 6669799642.59),
    ],
)
def test_true_objectives(case, flags, objective, method):
    assert optimum(REAL_CASES / case, flags, method, tol=2e-6) == approx(objective, rel=1e-5)


def test_reserve_margins_and_energy_shares_against_a_published_objective(tmp_path):
    # This plant must burn 5 % hydrogen and gains nothing by more, so one blended fuel is exact.
    folder = tmp_path / "case"
    shutil.copytree(REAL_CASES / "genx/test_multi_fuels", folder, copy_function=shutil.copyfile)
    for name, old, new in (
        ("resources/Thermal.csv", "MULTI_FUELS", "unused"),
        ("system/Fuels_data.csv", "5.28", str(0.95 * 5.28 + 0.05 * 16)),
    ):
        (folder / name).write_text((folder / name).read_text("utf-8").replace(old, new), "utf-8")
    policies = {"EnergyShareRequirement": 1, "CapacityReserveMargin": 1, "MinCapReq": 1}
    # The published value is met when pledges cost the battery's own variable O&M.
    flags = options(UCommit=2, VirtualChargeDischargeCost=0.15, **policies)
    assert optimum(folder, flags) == approx(5494.7919354e6, rel=1e-9)


@pytest.mark.parametrize(
    "case",
    [
        "genx/1_three_zones",
        "genx/4_three_zones_w_policies_slack",
        "genx/isone_trizone_v03",
        "macro/electricity_three_zone",
    ],
)
def test_a_day_of_each_long_case_solves_without_a_penalty(case):
    study = formats.load(REAL_CASES / case, CaseOptions(hours=24, periods=1))
    outcome, _ = solve_inline(study, method="monolithic")
    assert outcome.finished.status == "optimal"
    assert "penalty" not in study.report.plan(outcome.solution).costs


@pytest.mark.parametrize(
    ("case", "flags", "feature"),
    [
        ("genx/1_three_zones_tdr", options(), "integer unit commitment"),
        ("genx/test_piecewise_fuel", options(UCommit=2, CO2Cap=1), "piecewise fuel use"),
        ("genx/test_multi_fuels", options(UCommit=2), "multi-fuel plants"),
        ("genx/test_dcopf", options(DC_OPF=1, Trans_Loss_Segments=0), "DC power flow"),
        ("macro/electricity_three_zone_multistage", options(), "multi-stage planning"),
        ("macro/test_inputs_multisector", options(), "other sectors"),
    ],
)
def test_the_others_are_refused_by_name(case, flags, feature):
    with pytest.raises(InputError, match=f"does not model {feature}"):
        formats.summarise(REAL_CASES / case, flags)
