"""Writing a case as a folder that reads back as the same case."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cebd.case.fields import fields_of
from cebd.case.schema import EXACT, TABLES, Case, WeatherYear
from cebd.case.weather.noise import Series
from cebd.diagnostics import CaseError
from cebd.errors import InputError
from cebd.formats.folder.manifest import FORMAT, Manifest, Synthetic, Year
from cebd.formats.folder.reading import read_folder
from cebd.formats.folder.reference import reference
from cebd.formats.folder.synthetic import GeneratedYear, SyntheticSeries
from cebd.tables.table import write_table
from cebd.tables.text import column_key

STARTER = Path(__file__).parent / "starter"

_PREAMBLE = """\
# A cebd case. Its tables are the CSV files beside this one, and README.md lists every key and
# column that they may have. After a change: cebd check FOLDER, then cebd run FOLDER.
"""
_EXAMPLES = {"name": '"my case"', "series": '["series.csv"]', "hours": "48"}
_OWN_RULE = "seasonal_rule", EXACT
_README = """\
# A cebd case

Units are MW, MWh, MMBtu, tonnes and USD. Shares are fractions, and `inf` means no limit. An empty
cell or a missing column takes its default. Only case.toml, zones.csv and hourly series are needed.
A table of series has a column for each series and a row for each hour.

"""


def check_destination(path: Path) -> None:
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{str(path)!r} already exists: give a new or an empty folder")
    except OSError as error:
        raise InputError(f"cannot write to {str(path)!r}: {error.strerror}") from None


def write_folder(
    path: Path,
    case: Case,
    synthetic: Synthetic | None = None,
    recipes: Sequence[SyntheticSeries] = (),
) -> None:
    """Write a case. With `synthetic`, generated series are saved as `recipes`, not as numbers."""
    with _new_folder(path):
        for name, kind in TABLES.items():
            _write_rows(path / f"{name}.csv", kind, getattr(case, name))
        if synthetic:
            _write_rows(path / "synthetic.csv", SyntheticSeries, recipes)
        manifest = _write_years(path, case, synthetic)
        (path / "README.md").write_text(_README + reference(), encoding="utf-8")
        (path / "case.toml").write_text(_toml(manifest), encoding="utf-8")
        try:
            read_folder(path)
        except CaseError as error:
            problems = [f"cannot be written as a case folder: {line}" for line in error.problems]
            raise CaseError(problems) from None


@contextmanager
def _new_folder(path: Path) -> Iterator[None]:
    """A folder to fill, which is left as it was found if that fails."""
    check_destination(path)
    existed = path.exists()
    try:
        path.mkdir(parents=True, exist_ok=existed)
        try:
            yield
        except BaseException:
            with suppress(OSError):
                for file in path.iterdir():
                    file.unlink()
                if not existed:
                    path.rmdir()
            raise
    except OSError as error:
        raise InputError(f"cannot write to {str(path)!r}: {error.strerror}") from None


def _write_rows(path: Path, kind: type, rows: Sequence[Any]) -> None:
    """Write a table, leaving out the columns that hold only their default."""
    columns = [
        name
        for name, field in fields_of(kind).items()
        if any(getattr(row, name) != field.default for row in rows)
        or (name == "max_new_mw" and any(row.investment_usd_per_mw_yr for row in rows))
    ]
    if rows:
        write_table(path, columns, ([_cell(getattr(row, c)) for c in columns] for row in rows))


def _cell(value: Any) -> str | float | None:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or isinstance(value, str):
        return value
    return int(value) if float(value).is_integer() else float(value)


def _write_years(path: Path, case: Case, synthetic: Synthetic | None) -> Manifest:
    """Write the series, once for those that every year shares, and give the settings for them."""

    def written(year: WeatherYear) -> Mapping[str, Series]:
        series = year.series
        return series.own if synthetic and isinstance(series, GeneratedYear) else series

    own = [written(year) for year in case.years]
    shared = {
        name: values
        for name, values in own[0].items()
        if all(name in other and np.array_equal(values, other[name]) for other in own)
    }
    years = []
    for number, (year, series) in enumerate(zip(case.years, own, strict=True), 1):
        rest = {name: values for name, values in series.items() if name not in shared}
        files = _write_series(path / f"series-{number}.csv", rest)
        years.append(Year(name=year.name, probability=year.probability, series=files))
    plain = all(
        year == Year(name=str(number), probability=years[0].probability)
        for number, year in enumerate(years, 1)
    ) and (synthetic or len(years) == 1)
    return Manifest(
        format=FORMAT,
        description=case.description,
        series=_write_series(path / "series.csv", shared),
        series_are_synthetic=case.synthetic and not synthetic,
        hours=case.hours,
        year_hours=None if case.period_weights else case.year_hours,
        period_weights=tuple(map(float, case.period_weights)),
        period_map=case.period_map,
        period_origins=case.period_origins,
        seasonal_rule=case.seasonal_rule,
        co2=case.carbon,
        synthetic=synthetic and dataclasses.replace(synthetic, years=len(years) if plain else 1),
        weather_years=() if plain else tuple(years),
    )


def _write_series(path: Path, series: Mapping[str, Series]) -> tuple[str, ...]:
    if not series:
        return ()
    taken = set(map(column_key, series))
    counter = next((name for name in ("hour", "hour_number", "hr") if name not in taken), "#")
    hours = enumerate(np.column_stack(list(series.values())), 1)
    write_table(path, [counter, *series], ([hour, *row.tolist()] for hour, row in hours))
    return (path.name,)


def _toml(manifest: Manifest) -> str:
    parts = [_PREAMBLE, *_entries(manifest)]
    parts += ["[co2]", *_entries(manifest.co2)]
    if manifest.synthetic:
        parts += ["# Generates the series in synthetic.csv, each 8736 hours long.\n[synthetic]"]
        parts += _entries(manifest.synthetic)
    for year in manifest.weather_years:
        parts += ["[[weather_years]]", *_entries(year)]
    if not manifest.weather_years:
        parts.append(
            "# For weather years of your own, give each a section like this.\n# [[weather_years]]\n"
            '# name = "2012"\n# probability = 0.5\n# series = ["2012.csv"]\n'
        )
    return "\n".join(parts)


def _entries(section: Any) -> Iterator[str]:
    """Each key under its explanation. One that is not set is shown as a comment, if at all."""
    for name, field in fields_of(type(section)).items():
        value = getattr(section, name)
        comment = f"# {field.about.help[0].upper()}{field.about.help[1:]}"
        if field.about.choices:
            comment += f": {', '.join(field.about.choices)}"
        unset = value in (None, "", ()) or value is False or (name, value) == _OWN_RULE
        if not unset:
            entry = tomli_w.dumps({name: _cell(value) if field.kind is float else value})
            yield f"{comment}.\n{entry}"
        elif name in _EXAMPLES and isinstance(section, Manifest):
            yield f"{comment}.\n# {name} = {_EXAMPLES[name]}\n"
