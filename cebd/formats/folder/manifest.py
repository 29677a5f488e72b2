"""case.toml: what it may say, and reading it."""

import codecs
import math
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_args

from cebd.case.fields import Field, fields_of
from cebd.case.schema import EXACT, SEASONAL_RULES, Carbon, column
from cebd.case.weather import GENERATOR
from cebd.diagnostics import Problems, shown, suggestion
from cebd.errors import InputError
from cebd.tables.limits import check_limit
from cebd.tables.text import column_key, read_text

FORMAT = 1
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Synthetic:
    """Generates the series that synthetic.csv lists."""

    generator: int = column("version of the generator", 1, low=1)
    seed: int = column("another seed gives other weather", 0)
    years: int = column("how many weather years, unless --weather-years is given", 1, low=1)


@dataclass(frozen=True, kw_only=True)
class Year:
    """One weather year."""

    name: str = column("its name in results; by default its number", "")
    probability: float | None = column(
        "give it for every year, or for none to make them equal", None, high=1.0, positive=True
    )
    series: tuple[str, ...] = column("files or sheets of this year's hourly series", ())


@dataclass(frozen=True, kw_only=True)
class Csv:
    """Settles what the CSV files leave open."""

    decimal: str | None = column("the decimal mark", None, choices=("point", "comma"))
    encoding: str | None = column("code page of files that are not Unicode, such as cp1250", None)
    step_minutes: int | None = column(
        "length of a row in series that have no time column", None, low=1, high=60
    )
    align: str = column(
        "whether files of series must cover the same hours, or are matched row by row",
        "stamps",
        choices=("stamps", "position"),
    )


@dataclass(frozen=True, kw_only=True)
class Manifest:
    format: int = column("version of the case format", 1, low=1)
    name: str = column("the case's name; by default the folder's", "")
    description: str = column("a line for lists of cases", "")
    series: tuple[str, ...] = column("files or sheets of hourly series that hold in every year", ())
    series_are_synthetic: bool = column("whether those files hold generated series", False)
    hours: int | None = column("length of a subproblem, unless --hours is given", None, low=1)
    year_hours: float | None = column("hours that the series stand for", None, positive=True)
    period_weights: tuple[float, ...] = column(
        "for representative periods, end to end: the hours that each stands for", (), positive=True
    )
    period_map: tuple[int, ...] = column(
        "for seasonal storage: which of those stands for each period of the year", (), low=1
    )
    period_origins: tuple[int, ...] = column(
        "which period of the year each is, or 0 for none; by default the first that it stands for",
        (),
    )
    seasonal_rule: str = column(
        "whose equations carry seasonal storage through them", EXACT, choices=SEASONAL_RULES
    )
    co2: Carbon = field(default_factory=Carbon)
    synthetic: Synthetic | None = None
    csv: Csv = field(default_factory=Csv)
    weather_years: tuple[Year, ...] = ()


SECTIONS: dict[str, type] = {"co2": Carbon, "synthetic": Synthetic, "csv": Csv}


def read_manifest(path: Path, problems: Problems, notices: list[str]) -> Manifest:
    """The settings, with its default in place of each bad one."""
    text, assumed = read_text(path, "case.toml")
    notices += assumed
    try:
        given = _folded(tomllib.loads(text.replace("\xa0", " ")), "", problems)
    except (ValueError, RecursionError) as error:
        hint = "; write paths with / for \\" if "\\" in text else ""
        raise InputError(f"case.toml: this is not valid TOML: {error}{hint}") from None
    _check_version("format", given.get("format"), FORMAT)
    parts: dict[str, Any] = {
        key: _section(kind, given.pop(key), f"{key}.", problems)
        for key, kind in SECTIONS.items()
        if key in given
    }
    if "weather_years" in given:
        parts["weather_years"] = _years(given.pop("weather_years"), problems)
    before = len(problems.found)
    manifest = _section(Manifest, given, "", problems, **parts)
    if manifest.synthetic:
        _check_version("synthetic.generator", manifest.synthetic.generator, GENERATOR)
        if manifest.weather_years and manifest.synthetic.years > 1:
            problems.add("case.toml: give synthetic.years or [[weather_years]], not both")
    if manifest.period_weights and (manifest.year_hours or manifest.synthetic):
        other = "year_hours" if manifest.year_hours else "[synthetic]"
        problems.add(f"case.toml: give period_weights or {other}, not both")
    if len(problems.found) == before:
        problems.add(*_check_period_map(manifest))
    if 60 % (minutes := manifest.csv.step_minutes or 60):
        raise InputError(
            f"case.toml, key csv.step_minutes: expected a number that divides 60, found {minutes}"
        )
    _check_encoding(manifest.csv.encoding)
    return manifest


def _check_period_map(manifest: Manifest) -> list[str]:
    periods, origins = manifest.period_map, manifest.period_origins
    count = len(manifest.period_weights)
    if not periods:
        return ["case.toml, key period_origins: expected a period_map too"] * bool(origins)
    place = "case.toml, key period_map"
    if not count:
        return [f"{place}: expected period_weights too, one for each representative period"]
    if max(periods) > count:
        return [
            f"{place}: expected numbers up to {count}, as period_weights has, found {max(periods)}"
        ]
    if unused := set(range(1, count + 1)).difference(periods):
        return [f"{place}: representative period {min(unused)} stands for no period of the year"]
    check_limit("hours in a weather year", len(periods), place)
    place = "case.toml, key period_origins"
    if origins and len(origins) != count:
        return [f"{place}: expected {count} numbers, as period_weights has, found {len(origins)}"]
    return [
        f"{place}: in period_map, period {origin} does not belong to representative {number}"
        for number, origin in enumerate(origins, 1)
        if origin and periods[origin - 1 : origin] != (number,)
    ]


def _check_version(key: str, version: object, latest: int) -> None:
    if isinstance(version, int) and version > latest:
        raise InputError(
            f"case.toml, key {key}: version {version} needs a later cebd; this one knows {latest}"
        )


def _check_encoding(encoding: str | None) -> None:
    try:
        codecs.lookup(encoding or "utf-8")
        b"0".decode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(
            f"case.toml, key csv.encoding: expected a code page such as cp1250, found {encoding!r}"
        ) from None


def _folded(given: dict[str, Any], prefix: str, problems: Problems) -> dict[str, Any]:
    folded = {}
    for key, value in given.items():
        if (name := column_key(key).replace("-", "_")) in folded:
            problems.add(f"case.toml: the key {shown(prefix + name)} is given twice")
        folded[name] = value
    return folded


def _section(kind: type[T], given: object, prefix: str, problems: Problems, **values: Any) -> T:
    if not isinstance(given, dict):
        problems.add(f"case.toml, key {prefix[:-1]}: expected a section, [{prefix[:-1]}]")
        given = {}
    fields = fields_of(kind)
    for key, value in _folded(given, prefix, problems).items():
        if key not in fields:
            problems.add(f"case.toml: unknown key {shown(prefix + key)}; {_home(key, kind)}")
            continue
        try:
            values[key] = _value(fields[key], value)
        except InputError as error:
            problems.add(f"case.toml, key {prefix}{key}: {error}")
    return kind(**values)


def _home(key: str, kind: type) -> str:
    """Where a stray key belongs. In TOML, a key added at the end falls into the last section."""
    if key in fields_of(Manifest):
        return "move it above the first [section]"
    for section, other in SECTIONS.items():
        if key in fields_of(other):
            return f"it belongs under [{section}]"
    sections = [*SECTIONS, "weather_years"] if kind is Manifest else []
    return suggestion(key, [*fields_of(kind), *sections])


def _value(field: Field, given: Any) -> Any:
    if item := get_args(field.kind):
        items = given if isinstance(given, list) else [given]
        return tuple(_value(field._replace(kind=item[0]), each) for each in items)
    if field.kind in (int, float) and type(given) in (int, float):
        if abs(given) > 1e300:
            given = math.inf if given > 0 else -math.inf
        if math.isnan(given) or not field.accepts(given):
            raise InputError(field.objection(given))
        return field.kind(given)
    if field.kind is str and type(given) in (str, int):
        text = column_key(str(given)) if field.about.choices else str(given).strip()
        if text in (field.about.choices or [text]):
            return text
    if field.kind is bool and isinstance(given, bool):
        return given
    found = f"the text {shown(given)}" if isinstance(given, str) else str(given)[:60]
    raise InputError(f"expected {field.expected}, found {found}")


def _years(given: object, problems: Problems) -> tuple[Year, ...]:
    if not isinstance(given, list) or not all(isinstance(entry, dict) for entry in given):
        problems.add(
            "case.toml, key weather_years: expected a [[weather_years]] section for each year; "
            "for a number of generated years, set years under [synthetic]"
        )
        return ()
    check_limit("weather years", len(given), "case.toml")
    before = len(problems.found)
    years = tuple(
        _section(Year, entry, f"weather_years[{number}].", problems)
        for number, entry in enumerate(given, 1)
    )
    chances = [year.probability for year in years if year.probability is not None]
    if len(problems.found) == before and chances:
        place = "case.toml, key weather_years.probability"
        if len(chances) < len(years):
            problems.add(f"{place}: expected it for all {len(years)} years, found {len(chances)}")
        elif abs(sum(chances) - 1) > 1e-3 + 1e-9:  # thirds may be written as 0.333
            problems.add(f"{place}: expected probabilities that sum to 1, found {sum(chances):g}")
    names = [column_key(year.name or str(number)) for number, year in enumerate(years, 1)]
    for number, name in enumerate(names, 1):
        if name in names[: number - 1]:
            problems.add(f"case.toml, key weather_years[{number}].name: duplicate name {name!r}")
    return years
