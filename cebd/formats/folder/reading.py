"""Reading a case folder, with all its problems found in one pass."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from cebd.case.fields import fields_of
from cebd.case.schema import TABLES, Asset, Case, Fuel, Policy, Resource, WeatherYear, Zone
from cebd.diagnostics import listed
from cebd.formats.folder.folder import Folder
from cebd.formats.folder.manifest import Synthetic
from cebd.formats.folder.rows import Sheet, names_in, read_sheet, resolve
from cebd.formats.folder.synthetic import SyntheticSeries, check_recipes
from cebd.formats.folder.years import YearsReader
from cebd.tables.limits import LIMITS, check_limit
from cebd.tables.text import fold

Checker: TypeAlias = Callable[[Case], Iterable[tuple[str, int, str, str]]]
"""Gives the table, row, column and message of each contradiction in a case."""

FOLDER_TABLES = {**TABLES, "synthetic": SyntheticSeries}
_OTHERS = "other rows"
_NAMED = {"zone": Zone, "fuel": Fuel, "policy": Policy, "asset": Asset}
_BUILDING = {
    "investment_usd_per_mw_yr": "max_new_mw",
    "investment_usd_per_mwh_yr": "max_new_mwh",
    "charge_investment_usd_per_mw_yr": "max_new_charge_mw",
}


class Reading(NamedTuple):
    case: Case
    synthetic: Synthetic | None = None
    recipes: tuple[SyntheticSeries, ...] = ()


def read_folder(
    path: Path, weather_years: int | None = None, check: Checker = lambda _: ()
) -> Reading:
    """Read a case, or raise a `CaseError` with all that is wrong."""
    folder = Folder(path)
    sheets, unreadable = _read_sheets(folder)
    _resolve_names(folder, sheets, unreadable)
    _unify_technologies(sheets.values())
    folder.notices += filter(None, map(_unbuildable, sheets.values()))
    recipes: tuple[SyntheticSeries, ...] = ()
    if sheet := sheets.pop("synthetic", None):
        check_recipes(sheet, sheets.values(), folder.problems)
        recipes = sheet.rows()
    reader = YearsReader(folder, sheets.values(), recipes)
    years: tuple[WeatherYear, ...] = ()
    if "synthetic" not in unreadable:
        with folder.problems.caught():
            years = reader.read(weather_years)
    columns = {name: fields_of(kind) for name, kind in TABLES.items()}
    folder.inventory.check_unread(columns, folder.problems)
    manifest = folder.manifest
    tables: dict[str, Any] = {"zones": ()} | {name: sheets[name].rows() for name in sheets}
    case = Case(
        name=manifest.name or path.name,
        description=manifest.description,
        synthetic=manifest.series_are_synthetic or reader.generated,
        notices=tuple(dict.fromkeys(folder.notices)),
        files=tuple(folder.files),
        carbon=manifest.co2,
        years=years,
        hours=manifest.hours,
        period_weights=manifest.period_weights,
        period_map=manifest.period_map,
        period_origins=manifest.period_origins,
        seasonal_rule=manifest.seasonal_rule,
        year_hours=reader.year_hours,
        **tables,
    )
    if not unreadable:
        for table, row, column, message in check(case):
            if row not in sheets[table].bad_rows:
                folder.problems.add(f"{sheets[table].table.where(column, row)}: {message}")
    folder.raise_problems()
    return Reading(case, manifest.synthetic, recipes)


def _read_sheets(folder: Folder) -> tuple[dict[str, Sheet], set[str]]:
    """The tables that could be read, and the names of those that could not."""
    sheets: dict[str, Sheet] = {}
    unreadable = set()
    resources = 0
    for name, kind in FOLDER_TABLES.items():
        if name == "synthetic" and not folder.manifest.synthetic:
            continue
        unreadable.add(name)
        with folder.problems.caught():
            source = folder.inventory.table(name, fields_of(kind))
            if source is None and name in ("zones", "synthetic"):
                raise folder.inventory.missing(f"{name}.csv")
            if source is None:
                unreadable.remove(name)
                continue
            file = source.name
            limit = "resources" if issubclass(kind, Resource) else name
            table = folder.table(source, fields_of(kind), limit if limit in LIMITS else _OTHERS)
            if limit == "resources":
                resources += len(table)
                check_limit(limit, resources, file)
            if name == "zones" and not len(table):
                folder.problems.add(f"{file}: expected at least one zone")
            elif not len(table):
                folder.notices.append(f"{file} has no rows.")
            sheets[name] = read_sheet(table, kind, folder.problems)
            folder.notices += table.notices
            if "name" in sheets[name].values or "name" not in fields_of(kind):
                unreadable.remove(name)
    return sheets, unreadable


def _resolve_names(folder: Folder, sheets: dict[str, Sheet], unreadable: set[str]) -> None:
    for target, base in _NAMED.items():
        tables = [name for name, kind in TABLES.items() if issubclass(kind, base)]
        names = names_in((sheets[name] for name in tables if name in sheets), folder.problems)
        # Without the table of names, every reference to it would seem wrong.
        if unreadable.isdisjoint(tables):
            for sheet in sheets.values():
                resolve(sheet, target, names, folder.problems)


def _unbuildable(sheet: Sheet) -> str:
    """A notice of the assets that have a cost of building, and no word on how much may be built."""
    if not issubclass(sheet.kind, Asset):
        return ""

    def given(column: str, row: int) -> Any:
        return sheet.values[column][row] if column in sheet.values else None

    names = [
        given("name", row)
        for row in range(len(sheet.table))
        if row not in sheet.bad_rows and given("max_new_mw", row) is None
        if any(given(cost, row) and given(limit, row) is None for cost, limit in _BUILDING.items())
    ]
    return (
        f"{sheet.table.name}: with an investment cost but no max_new_mw, none can be built of "
        f"{listed(names)}. Write inf there for no limit, or 0 if that is meant."
    ) * bool(names)


def _unify_technologies(sheets: Iterable[Sheet]) -> None:
    """Results are added up by technology, so each takes its first spelling."""
    spellings: dict[str, str] = {}
    for sheet in sheets:
        labels = sheet.values.get("technology", [])
        labels[:] = [label and spellings.setdefault(fold(label), label) for label in labels]
