"""A case folder while it is read: its settings, the files opened so far and what they showed."""

from collections.abc import Collection
from pathlib import Path

from cebd.diagnostics import Problems
from cebd.formats.folder.inventory import UNREAD, Inventory, Source
from cebd.formats.folder.manifest import read_manifest
from cebd.tables.table import CsvTable, parse_table
from cebd.tables.text import CODE_PAGE_ASSUMED, find_file, read_text, tidied


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems = Problems()
        self.notices: list[str] = []
        self.files = [find_file(path, "case.toml") or path / "case.toml"]
        """Every file that the case depends on."""
        self.manifest = read_manifest(self.files[0], self.problems, self.notices)
        years = self.manifest.weather_years
        series = [*self.manifest.series, *(name for year in years for name in year.series)]
        self.inventory = Inventory(path, series, self.notices)

    def table(
        self, source: Source, expects: Collection[str], limit: str, series: bool = False
    ) -> CsvTable:
        if source.file not in self.files:
            self.files.append(source.file)
        csv = self.manifest.csv
        decimal = {"point": ".", "comma": ","}.get(csv.decimal or "")
        notices: list[str] = []
        if source.sheet:
            text = tidied(self.inventory.book(source.file).text(source.sheet, decimal or "."))
        else:
            text, notices = read_text(
                source.file, source.name, encoding=csv.encoding, limit="MB in a table"
            )
        table = parse_table(
            text,
            source.name,
            expects=expects,
            decimal=decimal,
            limit=limit,
            delimiter="," if source.sheet else None,
            series=series,
        )
        table.notices[:0] = notices
        table.remedy = ', or set decimal = "point" or "comma" under [csv] in case.toml'
        return table

    def raise_problems(self) -> None:
        """Raise what was found, with the notices that may explain a name that is not known."""
        unknown = "\n".join(line for line in self.problems.found if ": unknown " in line)
        suspects = {CODE_PAGE_ASSUMED: not unknown.isascii(), UNREAD: "unknown series" in unknown}
        for words, suspected in suspects.items():
            self.problems.add(*(text for text in self.notices if suspected and words in text))
        self.problems.raise_any()
