"""The tutorial, followed as it is written, and its figures against a model stated here."""

import csv
import re
import shlex
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from cebd.runs.saved_ranges import read_ranges
from tests.runs.support import cebd, scratch

__all__ = ["cebd", "scratch"]

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
# The defaults that the page quotes, in USD/MWh and USD/t.
UNSERVED, PENALTY = 5000, 5000


def value(text):
    return float(text.replace(",", "")) if re.fullmatch(NUMBER, text) else text


def tables(lead):
    """The page's tables, by the name that `lead` finds in the paragraph before each."""
    found = {}
    for name, text in re.findall(rf"^{lead}(?:.+\n)+\n((?:\|.*\n)+)", PAGE, re.MULTILINE):
        head, _, *rows = ([c.strip() for c in row.split("|")[1:-1]] for row in text.splitlines())
        found[name] = [dict(zip(head, map(value, row), strict=True)) for row in rows]
    return found


SHEETS = tables(r"The sheet `(\w+)`")
RESULTS = tables(r"`(\w+/results/\w+\.csv)`")
ENDING = re.findall(r"^\$ cebd ((?:ranges|report) .*)", PAGE, re.MULTILINE)
COMMANDS = re.findall(r"```console\n\$ cebd ((?:check|run) .*)\n([^`]*)```", PAGE)
(SETTINGS,) = re.findall(r"```toml\n([^`]*)```", PAGE)
((MISTAKE, MENDED),) = re.findall(r"Change `(\w+)` to `(\w+)`", PAGE)


def cells(rows, mended):
    body = [[MENDED if mended and c == MISTAKE else c for c in row.values()] for row in rows]
    return [list(rows[0]), *body]


def save_workbook(mended):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in cells(rows, mended):
            sheet.append(row)
    book.save("island/island.xlsx")


def follow(cebd, command, shown, status):
    """Each line shown must be printed, with its numbers true to the run's tolerance."""
    done = cebd(*shlex.split(command))
    assert done.status == status, done.err
    printed = {re.sub(NUMBER, "#", line): line for line in (done.out + done.err).splitlines()}
    for line in shown.splitlines():
        actual = printed[re.sub(NUMBER, "#", line)]
        assert numbers(actual) == pytest.approx(numbers(line), rel=1e-6)


def numbers(text):
    return [value(number) for number in re.findall(NUMBER, text)]


def best_plan(cap=np.inf, solar_factor=1.0):
    """Try every plan. Solar runs first and then gas, which even with the penalty beats shedding."""
    (fuel,), (gas,), (solar,) = SHEETS["fuels"], SHEETS["thermal"], SHEETS["renewables"]
    load, sun = (np.array([hour[name] for hour in SHEETS["hours"]]) for name in ("load", "sun"))
    weight, heat = 8760 / len(load), gas["heat_rate_mmbtu_per_mwh"]
    assert heat * (fuel["usd_per_mmbtu"] + PENALTY * fuel["co2_t_per_mmbtu"]) < UNSERVED

    def plan(gas_mw, solar_mw):
        rest = np.maximum(load - solar_mw * sun, 0)
        burnt = weight * heat * np.minimum(rest, gas_mw).sum()
        price = "investment_usd_per_mw_yr"
        costs = {
            "investment": gas_mw * gas[price] + solar_mw * solar[price] * solar_factor,
            "fuel": burnt * fuel["usd_per_mmbtu"],
            "unserved energy": weight * UNSERVED * np.maximum(rest - gas_mw, 0).sum(),
        }
        emitted = burnt * fuel["co2_t_per_mmbtu"]
        excess = max(emitted - cap * weight * load.sum(), 0)
        return SimpleNamespace(
            capacity={"turbine": gas_mw, "solar": solar_mw},
            costs=costs,
            emissions={"turbine": emitted},
            excess=excess,
            total=sum(costs.values()) + PENALTY * excess,
        )

    sizes = (np.arange(0, kind["max_new_mw"] + 1, kind["unit_mw"]) for kind in (gas, solar))
    return min((plan(*pair) for pair in product(*sizes)), key=lambda plan: plan.total)


def test_the_commands_print_and_write_what_the_page_shows(cebd):
    Path("island").mkdir()
    Path("island/case.toml").write_text(SETTINGS)
    save_workbook(mended=False)
    follow(cebd, *COMMANDS[0], status=2)
    save_workbook(mended=True)
    for command, shown in COMMANDS[1:]:
        follow(cebd, command, shown, status=0)

    assert (len(COMMANDS), len(RESULTS)) == (6, 6)
    for path, rows in RESULTS.items():
        key, column = rows[0]
        with Path(path).open(newline="") as file:
            written = {row[key]: float(row[column]) for row in csv.DictReader(file)}
        for row in rows:
            assert written[row[key]] == pytest.approx(row[column], rel=1e-6, abs=1e-3)

    assert [cebd(*command.split()).status for command in ENDING] == [0, 0]
    turbines, solar = read_ranges(Path("cheap")).ranges
    assert turbines.least_proved > 90 and 96 <= solar.least_found <= 108
    assert all(title in Path("cheap.html").read_text() for title in ("What changed", "Ranges"))


def test_the_tables_also_work_as_csv_files(cebd):
    Path("island").mkdir()
    (series,) = re.findall(r"`(series = .*?)`", PAGE)
    Path("island/case.toml").write_text(re.sub(r"series = .*", series, SETTINGS))
    for name, rows in SHEETS.items():
        with Path(f"island/{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(cells(rows, mended=True))
    follow(cebd, *COMMANDS[2], status=0)


def test_the_figures_are_those_of_the_best_plans():
    plans = {}
    for command, shown in COMMANDS[2:]:
        cap = re.search(r"--co2-cap (\S+)", command)
        factor = re.search(r"--cost-factor solar=(\S+)", command)
        given = float(cap[1]) if cap else np.inf, float(factor[1]) if factor else 1
        plans[command.split()[-1]] = plan = best_plan(*given)
        status, *bounds = shown.splitlines()
        paid = [PENALTY * plan.excess, 2, plan.excess] if plan.excess > 1e-6 else []  # 2 is CO2's.
        assert numbers(status) == pytest.approx(paid)
        assert numbers(" ".join(bounds)) == pytest.approx([plan.total] * len(bounds))
    for path, rows in RESULTS.items():
        expected = getattr(plans[Path(path).parts[0]], Path(path).stem)
        assert dict(row.values() for row in rows) == pytest.approx(expected)

    base, capped = plans["base"], plans["capped"]
    extra = capped.total - base.total
    avoided = base.emissions["turbine"] - capped.emissions["turbine"]
    assert f"{extra:,.0f} USD a year and avoids {avoided:,.0f} t" in PAGE
    assert f"is {extra / avoided:.0f} USD for each tonne" in PAGE
    assert f"emits {base.emissions['turbine'] / 700_800:.3f} t for each MWh" in PAGE
