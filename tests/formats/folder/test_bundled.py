"""The bundled cases against the paper's tables."""

import numpy as np
import pytest

from cebd import formats
from cebd.case.schema import TABLES
from cebd.formats.folder.reading import read_folder
from cebd.options import CaseOptions

NAMES = ["new-england", "eastern-11", "eastern-20", "eastern-26"]


def read(name):
    return read_folder(formats.bundled_cases()[name]).case


@pytest.mark.parametrize(
    ("name", "zones", "lines", "twh"),
    list(zip(NAMES, (3, 11, 20, 26), (2, 15, 33, 43), (262, 582, 1934, 3314), strict=True)),
)
def test_sizes_and_annual_demand(name, zones, lines, twh):
    case = read(name)
    demand = np.array([case.years[0].series[zone.demand] for zone in case.zones])
    assert (demand.shape, len(case.lines)) == ((zones, 8736), lines)
    assert demand.sum() == pytest.approx(twh * 1e6)
    assert (case.synthetic, case.carbon.policy, case.notices) == (True, "none", ())


@pytest.mark.parametrize(("hours", "subproblems"), [(None, 182), (168, 52)])
def test_subproblems(hours, subproblems):
    assert formats.summarise("new-england", CaseOptions(hours=hours)).subproblems == subproblems


@pytest.mark.parametrize("name", NAMES[:-1])
def test_each_case_is_part_of_the_largest(name):
    part, whole = read(name), read("eastern-26")
    zones = {zone.name for zone in part.zones}
    assert set(part.resources()) == {row for row in whole.resources() if row.zone in zones}
    assert all(set(getattr(part, table)) <= set(getattr(whole, table)) for table in TABLES)


@pytest.mark.parametrize(
    ("zone", "technology", "count", "gw", "capacity_factor"),
    [
        ("NENG_CT", "solar", 2, 224.0, 0.22),
        ("NENG_ME", "onshore_wind", 3, 122.2, 0.41),
        ("NENG_ME", "offshore_wind", 1, 10.6, 0.56),
    ],
)
def test_bins_add_up_to_the_potential(zone, technology, count, gw, capacity_factor):
    case = read("new-england")
    rows = [row for row in case.renewables if (row.zone, row.technology) == (zone, technology)]
    bins = [row for row in rows if row.max_new_mw]
    sizes = [row.max_new_mw for row in bins]
    means = [case.years[0].series[row.availability].mean() for row in bins]
    assert (len(set(means)), sum(sizes)) == (count, pytest.approx(1000 * gw))
    assert np.average(means, weights=sizes) == pytest.approx(capacity_factor, abs=1e-4)


def test_the_net_zero_case_is_new_england_with_hydrogen_for_gas():
    case, usual = read("new-england-net-zero"), read("new-england")
    hydrogen = {store for store in case.storage if store.seasonal}
    clean = {row for row in usual.assets() if "_gas_" not in row.name}
    assert set(case.assets()) - hydrogen == clean
    assert {store.zone for store in hydrogen} == {zone.name for zone in usual.zones}
    assert not any(fuel.co2_t_per_mmbtu for fuel in case.fuels)
    assert all(np.array_equal(v, usual.years[0].series[k]) for k, v in case.years[0].series.items())
    annuity = 1000 * 0.045 / (1 - 1.045**-30)
    for store in hydrogen:
        assert [
            store.charge_investment_usd_per_mw_yr / annuity,
            store.investment_usd_per_mwh_yr / annuity,
            store.investment_usd_per_mw_yr / annuity,
        ] == pytest.approx([350 + 39.3 + 84, 5.36, 425 + 39 + 1.06 + 16.3], rel=1e-3)
    facts = formats.summarise("new-england-net-zero").facts
    assert facts["Seasonal storage"] == "3 resources, through 52 periods a year"


def test_costs_carry_their_regional_multipliers():
    assets = {asset.name: asset for asset in read("eastern-11").assets()}
    expected = {
        "NY_Z_J_gas_cc_new": 62_000 * 1.62,
        "NENG_CT_nuclear_new": 231_000 * 1.13,
        "NY_Z_A_onshore_wind_1": 63_000 * 1.54 + 22_000,
        "NENG_CT_to_NENGREST": 123.06 * 319.19,
    }
    assert {name: assets[name].investment_usd_per_mw_yr for name in expected} == pytest.approx(
        expected
    )
    assert "NY_Z_J_nuclear_new" not in assets
