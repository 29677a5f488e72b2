"""A folder's weather years, put together from its files of series and its generated ones."""

from collections.abc import Collection, Iterable, Mapping

from cebd.case import weather
from cebd.case.schema import WeatherYear
from cebd.case.weather.noise import Series
from cebd.diagnostics import listed, shown, suggestion
from cebd.formats.folder.alignment import BY_POSITION, compare_stamps
from cebd.formats.folder.folder import Folder
from cebd.formats.folder.inventory import Source
from cebd.formats.folder.manifest import Year
from cebd.formats.folder.rows import Sheet
from cebd.formats.folder.series import FULL_YEARS, SeriesFile, Use, doubtful_length, read_series
from cebd.formats.folder.synthetic import GeneratedYear, SyntheticSeries, site_of
from cebd.tables.limits import check_limit
from cebd.tables.text import column_key
from cebd.tables.times.clock import moment


class YearsReader:
    def __init__(
        self, folder: Folder, sheets: Collection[Sheet], recipes: Iterable[SyntheticSeries]
    ) -> None:
        self.year_hours = folder.manifest.year_hours
        self.generated = False
        self._folder = folder
        self._sheets = sheets
        self._recipes = {column_key(recipe.name): recipe for recipe in recipes}
        self._uses = _uses(sheets)
        self._files: dict[str, list[SeriesFile] | None] = {}

    def read(self, count: int | None) -> tuple[WeatherYear, ...]:
        """`count` is how many years to generate, if the case does not list its own."""
        manifest, place = self._folder.manifest, self._folder.path.name
        count = (count or manifest.synthetic.years) if manifest.synthetic else 1
        check_limit("weather years", count, place)
        listed = manifest.weather_years or (Year(),) * count
        own = [self._own_series(year, len(listed)) for year in listed]
        if None in self._files.values():
            return ()
        files = [file for files in self._files.values() for file in files or []]
        self._check_references(listed, own, files)
        self._mention(files, len(listed))
        self.generated = any(self._to_generate(series) for series in own)
        hours = self._common_length(files)
        self._check_start(files)
        check_limit("hourly values", hours * len(self._uses) * len(listed), place)
        total = sum(year.probability or 1 for year in listed)
        return tuple(
            WeatherYear(
                name=year.name or str(number),
                probability=(year.probability or 1) / total,
                series=self._complete(series, number, hours),
            )
            for number, (year, series) in enumerate(zip(listed, own, strict=True), 1)
        )

    def _own_series(self, year: Year, years: int) -> dict[str, Series]:
        names = dict.fromkeys(self._folder.manifest.series + year.series)
        files = [file for name in names for file in self._read(name, years)]
        self._check_lengths([file for file in files if not file.clock.problems])
        self._check_stamps(files)
        sources: dict[str, SeriesFile] = {}
        for file in files:
            for name in file.series:
                if (first := sources.setdefault(name, file)) is not file:
                    self._folder.problems.add(
                        f"{file.name}: the series {shown(name)} is already in {first.name}"
                    )
        return {name: file.series[name] for name, file in sources.items()}

    def _read(self, name: str, years: int) -> list[SeriesFile]:
        """The file of this name, or the sheets of a workbook."""
        folder = self._folder
        if name not in self._files:
            self._files[name] = None
            with folder.problems.caught():
                sources = folder.inventory.series(name, self._uses)
                self._files[name] = [self._file(source, years) for source in sources]
        return self._files[name] or []

    def _file(self, source: Source, years: int) -> SeriesFile:
        folder, manifest = self._folder, self._folder.manifest
        table = folder.table(source, self._uses, "rows in a file", series=True)
        step = manifest.csv.step_minutes and manifest.csv.step_minutes * 60
        file = read_series(table, self._uses, len(manifest.period_weights), step, folder.problems)
        check_limit("hours in a weather year", file.hours, file.name)
        check_limit("hourly values", file.hours * len(self._uses) * years, file.name)
        folder.notices += table.notices
        return file

    def _check_lengths(self, files: list[SeriesFile]) -> None:
        manifest, problems = self._folder.manifest, self._folder.problems
        known = {manifest.year_hours, *(file.hours for file in files if file.clock.timed)}
        for file in files:
            doubt = file.hours not in known and doubtful_length(file)
            if doubt and not manifest.period_weights:
                problems.add(doubt)
            elif file.hours != files[0].hours:
                leap = "; drop 29 February" if abs(file.hours - files[0].hours) == 24 else ""
                problems.add(
                    f"{file.name}: expected {files[0].hours} hours as in {files[0].name}, "
                    f"found {file.hours}{leap}"
                )

    def _check_stamps(self, files: list[SeriesFile]) -> None:
        folder, manifest = self._folder, self._folder.manifest
        stamped = [f for f in files if f.clock.spans and f.series and not f.clock.problems]
        if manifest.csv.align == "position" or not stamped:
            return
        shared = [file for name in manifest.series for file in self._files[name] or []]
        # Files with offsets can be compared for certain, so one of those is the measure.
        first = max(stamped, key=lambda file: file.clock.spans[0].utc is not None)
        for file in stamped:
            if file is not first and file.hours == first.hours:
                any_year = len({any(f is s for s in shared) for f in (first, file)}) > 1
                with folder.problems.caught():
                    periods = len(manifest.period_weights)
                    folder.notices += compare_stamps(first, file, periods, any_year)

    def _check_references(
        self, listed: tuple[Year, ...], own: list[dict[str, Series]], files: list[SeriesFile]
    ) -> None:
        known = [name for file in files for name in (*file.series, *file.unused)]
        known += [recipe.name for recipe in self._recipes.values()]
        unknown = set()
        for key, use in self._uses.items():
            lacking = [i for i, series in enumerate(own) if use.name not in series]
            if key in self._recipes or not lacking:
                continue
            if len(lacking) == len(own):
                unknown.add(use.name)
                continue
            for i in lacking:
                place = ", ".join(listed[i].series) or f"case.toml, weather year {i + 1}"
                self._folder.problems.add(
                    f"{place}: expected a series {shown(use.name)}, as other weather years have"
                )
        for sheet in self._sheets:
            for field, names in sheet.references("series"):
                rows = [row for row, name in enumerate(names) if name in unknown]
                faults = dict.fromkeys(rows, "") | {
                    row: _unknown(names[row] or "", known) for row in rows[:20]
                }
                sheet.complain(field.name, faults, self._folder.problems)

    def _mention(self, files: list[SeriesFile], years: int) -> None:
        notices = self._folder.notices
        for file in files:
            if file.unused:
                notices.append(f"{file.name}: no table uses {listed(file.unused)}.")
            if replaced := [name for name in file.series if column_key(name) in self._recipes]:
                notices.append(f"{file.name} gives {listed(replaced)} in place of synthetic.csv.")
        if years > 1 and self._recipes and (shared := self._folder.manifest.series):
            notices.append(f"Every weather year has the same series from {', '.join(shared)}.")

    def _common_length(self, files: list[SeriesFile]) -> int:
        """Full years of different lengths are cut to the shortest."""
        lengths = {file.hours: file.name for file in reversed(files)}
        if self.generated:
            lengths.setdefault(weather.HOURS, "the synthetic series")
        if not lengths:
            self._folder.problems.add(
                'case.toml: expected hourly series, as in series = ["series.csv"]'
            )
            return 0
        shortest, longest = min(lengths), max(lengths)
        if shortest == longest:
            return shortest
        if set(lengths) <= set(FULL_YEARS):
            self._folder.notices.append(
                f"Series of {longest} h are cut to the {shortest} h of {lengths[shortest]}."
            )
            self.year_hours = self.year_hours or 8760.0
        elif not self._folder.problems.found:
            self._folder.problems.add(
                f"{lengths[shortest]}: expected {longest} hours as in {lengths[longest]}, "
                f"found {shortest}"
            )
        return shortest

    def _check_start(self, files: list[SeriesFile]) -> None:
        """Generated series start with the year, and have no stamps to say so."""
        if not self.generated or self._folder.manifest.csv.align == "position":
            return
        for file in files:
            starts = [moment(span.local[0]) for span in file.clock.spans if file.series]
            if starts and all(f"{start:%m-%d}" not in ("12-31", "01-01") for start in starts):
                self._folder.problems.add(
                    f"{file.name}: expected a start on 1 January, as the synthetic series have, "
                    f"found {starts[0]:%d %B}; {BY_POSITION}"
                )

    def _to_generate(self, own: Mapping[str, Series]) -> dict[str, SyntheticSeries]:
        return {
            use.name: self._recipes[key]
            for key, use in self._uses.items()
            if key in self._recipes and use.name not in own
        }

    def _complete(self, own: dict[str, Series], number: int, hours: int) -> Mapping[str, Series]:
        own = {name: values[:hours] for name, values in own.items()}
        synthetic = self._folder.manifest.synthetic
        if not (synthetic and (recipes := self._to_generate(own))):
            return own
        year_hours = self.year_hours or weather.HOURS
        sites = {name: site_of(recipe, year_hours) for name, recipe in recipes.items()}
        return GeneratedYear(own, sites, synthetic.seed, number)


def _uses(sheets: Iterable[Sheet]) -> dict[str, Use]:
    """The series that the tables refer to. Each reference takes the first spelling."""
    uses: dict[str, Use] = {}
    for sheet in sheets:
        for field, names in sheet.references("series"):
            for row, name in enumerate(names):
                if name is not None:
                    use = uses.setdefault(column_key(name), Use(name))
                    use.fields.add(field)
                    names[row] = use.name
    return uses


def _unknown(name: str, known: list[str]) -> str:
    if name.replace(".", "", 1).replace(",", "", 1).isdigit():
        return f"expected the name of an hourly series, found the number {name}"
    return f"unknown series {shown(name)}; {suggestion(name, known)}"
