"""A case folder while it is read: its settings, the files opened so far and what they showed."""

from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

from cebd.case.manifest import read_manifest
from cebd.case.problems import Problems, shown, suggestion
from cebd.case.table import CsvTable, read_table
from cebd.case.text import CODE_PAGE_ASSUMED, column_key, find_file
from cebd.errors import InputError

_UNREAD = "is not read, as case.toml"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".numbers")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems = Problems()
        self.notices: list[str] = []
        self.files = [find_file(path, "case.toml") or path / "case.toml"]
        """Every file that the case depends on."""
        self.manifest = read_manifest(self.files[0], self.problems, self.notices)

    def has(self, name: str) -> bool:
        return find_file(self.path, name) is not None

    def table(self, name: str, expects: Collection[str], limit: str) -> CsvTable:
        file = find_file(self.path, name)
        if file is None:
            tables = [entry.name for entry in self._loose_tables()]
            hint = f"; {suggestion(name, tables)}" if get_close_matches(name, tables) else ""
            raise InputError(f"{name}: the case needs this file, which is not there{hint}")
        self.files.append(file)
        csv = self.manifest.csv
        decimal = {"point": ".", "comma": ","}.get(csv.decimal or "")
        table = read_table(
            file, name, expects=expects, encoding=csv.encoding, decimal=decimal, limit=limit
        )
        table.remedy = ', or set decimal = "point" or "comma" under [csv] in case.toml'
        return table

    def check_unread(self, tables: Collection[str]) -> None:
        """Speak up about a table that was not read, as its name may be a slip."""
        missing = [name for name in tables if not self.has(f"{name}.csv")]
        read = {column_key(file.stem) for file in self.files}
        for file in self._loose_tables():
            stem = column_key(file.name.partition(".")[0])
            if near := stem not in read and get_close_matches(stem, missing, n=1, cutoff=0.8):
                self.problems.add(f"{shown(file.name)} is not read; save it as {near[0]}.csv")
            elif file.suffix.lower() == ".csv":
                why = "has no [synthetic]" if stem == "synthetic" else "does not list it as series"
                self.notices.append(f"{shown(file.name)} {_UNREAD} {why}.")

    def raise_problems(self) -> None:
        """Raise what was found, with the notices that may explain a name that is not known."""
        unknown = "\n".join(line for line in self.problems.found if ": unknown " in line)
        suspects = {CODE_PAGE_ASSUMED: not unknown.isascii(), _UNREAD: "unknown series" in unknown}
        for words, suspected in suspects.items():
            self.problems.add(*(text for text in self.notices if suspected and words in text))
        self.problems.raise_any()

    def _loose_tables(self) -> list[Path]:
        return [
            file
            for file in sorted(self.path.iterdir())
            if file.suffix.lower() in _TABLE_ENDINGS
            and not file.name.startswith((".", "~"))
            and file not in self.files
        ]
