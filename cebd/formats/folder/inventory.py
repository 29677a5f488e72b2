"""Where in a folder each table is: in a file of its own, or on a sheet of a workbook."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cebd.diagnostics import Problems, listed, nearest, shown, suggestion
from cebd.errors import InputError
from cebd.tables import compressed, workbook
from cebd.tables.text import column_key, find_file, printable
from cebd.tables.workbook import Workbook

UNREAD = "is not read, as case.toml"
_TEXT = (".csv", ".tsv")
_READ = (
    *_TEXT,
    *(text + packed for text in (*_TEXT, "") for packed in compressed.ENDINGS),
    *workbook.ENDINGS,
)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".xltx", ".ods", ".fods", ".numbers", ".gsheet")
_TABLE_ENDINGS = (
    *_READ,
    *_OTHER_WORKBOOKS,
    *(".txt", ".tab", ".dat", ".prn", ".json", ".parquet", ".feather", ".zst", ".7z", ".tgz"),
)


class Source(NamedTuple):
    name: str
    """What messages call it."""
    file: Path
    sheet: str | None = None


class Inventory:
    def __init__(self, path: Path, series: Iterable[str], notices: list[str]) -> None:
        """`series` are the names that case.toml lists, which are never taken for other tables."""
        self._path = path
        self._notices = notices
        self._books: dict[Path, Workbook] = {}
        self._seen: set[tuple[Path, str | None]] = set()
        self._found: set[str] = set()
        self._replaced: dict[Path, list[str]] = {}
        """The CSV files that are read in place of a file, or of its sheets."""
        self._files = _files_in(path)
        self._listed: set[tuple[Path, str | None]] = set()
        for name in series:
            with suppress(InputError):
                if named := self._named(name):
                    self._listed.add((named.file, named.sheet and column_key(named.sheet)))

    def book(self, file: Path) -> Workbook:
        if file not in self._books:
            self._books[file] = Workbook(file, self._name(file))
        return self._books[file]

    def table(self, name: str, columns: Collection[str]) -> Source | None:
        """The source of a table that may have `columns`. A CSV file goes before any other."""
        plain = find_file(self._path, f"{name}.csv")
        files = [f for f in self._variants(name) if f != plain and (f, None) not in self._listed]
        sheets = [
            source
            for source in self._sheets_called(name)
            if source.file not in files and self._is_table(source, columns)
        ]
        others = [Source(self._name(file), file) for file in files] + sheets
        self._seen |= {(source.file, source.sheet) for source in others}
        if not plain and not others:
            return None
        self._found.add(name)
        if plain:
            for other in others:
                self._replaced.setdefault(other.file, []).append(f"{name}.csv")
            return self._take(Source(f"{name}.csv", plain))
        source = _only(name, others)
        if source.sheet:
            self._check_not_exported(source, name)
        elif _is_workbook(source.file):
            source = self._sheet_for(source, name, columns)
        return self._take(source)

    def series(self, name: str, columns: Collection[str]) -> list[Source]:
        """The sources of a name in case.toml: for a workbook, its sheets with any of `columns`."""
        source = self._named(name)
        if source is None:
            stem = re.sub(r"(?i)\.csv$", "", name.replace("\\", "/"))
            files = [Source(self._name(file), file) for file in self._variants(stem)]
            if not (others := files + self._sheets_called(stem)):
                raise self.missing(name)
            source = _only(name, others)
            if stem != name:
                self._notices.append(f"{source.name} is read for {name}, which is not there.")
        if not _is_workbook(source.file):
            return [self._take(source)]
        book = self.book(source.file)
        if source.sheet:
            sheets = [s for s in book.sheets if column_key(s) == column_key(source.sheet)]
            if not sheets:
                hint = suggestion(source.sheet, book.sheets)
                raise InputError(f"{book.name}: expected a sheet {shown(source.sheet)}; {hint}")
        else:
            free = [s for s in book.sheets if (book.path, s) not in self._seen]
            free = free or book.sheets
            sheets = [s for s in free if len(free) == 1 or _known(book.top(s), columns)]
            if not sheets:
                raise InputError(f"{book.name}: no sheet has a series that the tables use")
        return [self._take(Source(book.place(sheet), book.path, sheet)) for sheet in sheets]

    def missing(self, name: str) -> InputError:
        loose = [file.name for file in self._files if self._is_loose(file) and _is_tabular(file)]
        hint = f"; {suggestion(name, loose)}" if nearest(name, loose) else ""
        return InputError(f"{name}: the case needs this file, which is not there{hint}")

    def check_unread(self, tables: Mapping[str, Collection[str]], problems: Problems) -> None:
        """Report what looks like a table but was not read. `tables` gives each one's columns."""
        missing = [name for name in tables if name not in self._found]
        read = {_stem(file) for file, _ in self._seen}
        for file, names in self._replaced.items():
            self._notices.append(f"{', '.join(names)}: read in place of {shown(file.name)}.")
        for file in filter(self._is_loose, self._files):
            stem, name = _stem(file), shown(file.name)
            near = stem not in read and nearest(stem, missing, cutoff=0.8)
            if near and _is_tabular(file):
                problems.add(f"{name} is not read; save it as {near}.csv")
            elif file.name.lower().endswith(_READ):
                why = "has no [synthetic]" if stem == "synthetic" else "does not list it as series"
                self._notices.append(f"{name} {UNREAD} {why}.")
            elif file.suffix.lower() in _OTHER_WORKBOOKS:
                self._notices.append(f"{name} is not read; to use it, save it as .xlsx or CSV.")
            elif stem in tables or (_is_tabular(file) and any(t in stem for t in tables)):
                self._notices.append(f"{name} is not read, though it is named like a table.")
        for book in self._books.values():
            in_use = any(file == book.path for file, _ in self._seen)
            for sheet in book.sheets:
                if (book.path, sheet) in self._seen or (book.path, None) in self._seen:
                    continue
                place = shown(book.place(sheet))
                near = nearest(column_key(sheet), missing, cutoff=0.8)
                if near and _known(book.top(sheet), tables[near]) > 1:
                    problems.add(f"{place} is not read; call the sheet {near}")
                elif in_use or near:
                    self._notices.append(f"{place} {UNREAD} does not list it as series.")
        for file in self._in_subfolders(missing):
            self._notices.append(
                f"{shown(self._name(file))} is not read: tables go beside case.toml."
            )

    def _take(self, source: Source) -> Source:
        self._seen.add((source.file, source.sheet))
        return source

    def _name(self, file: Path) -> str:
        inside = file.is_relative_to(self._path)
        return printable((file.relative_to(self._path) if inside else file).as_posix())

    def _is_loose(self, file: Path) -> bool:
        return all(file != other for other, _ in (*self._seen, *self._listed))

    def _named(self, name: str) -> Source | None:
        """The file, or the sheet as in "case.xlsx#demand", that has just this name."""
        if file := find_file(self._path, name):
            return Source(name, file)
        parts = re.fullmatch(r"(?i)(.+\.xls[xm])[#!:/](.+)", name)
        if parts and (file := find_file(self._path, parts[1])):
            return Source(name, file, parts[2])
        return None

    def _variants(self, stem: str) -> list[Path]:
        """The files with this name and an ending that is read."""
        parent, _, base = stem.rpartition("/")
        folder = find_file(self._path, parent) if parent else self._path
        names = {column_key(base + ending) for ending in _READ}
        files = self._files if folder == self._path else _files_in(folder) if folder else []
        return [file for file in files if column_key(file.name) in names]

    def _sheets_called(self, name: str) -> list[Source]:
        sources = []
        for file in filter(_is_workbook, self._files):
            try:
                book = self.book(file)
            except InputError as error:
                self._notices.append(f"{error}.")
                continue
            named = (sheet for sheet in book.sheets if column_key(sheet) == column_key(name))
            sources += [Source(book.place(sheet), file, sheet) for sheet in named]
        return sources

    def _is_table(self, source: Source, columns: Collection[str]) -> bool:
        """Whether a sheet with a table's name is that table, and not series or results."""
        assert source.sheet
        if (source.file, column_key(source.sheet)) in self._listed:
            return False
        known = _known(self.book(source.file).top(source.sheet), columns)
        of_tables = any(file == source.file for file, _ in self._seen)
        if known or (of_tables and (source.file, None) not in self._listed):
            return known > 1 or of_tables or column_key(source.sheet) == "zones"
        return False

    def _check_not_exported(self, source: Source, name: str) -> None:
        """Refuse a sheet if others were saved as CSV, since it may be left out on purpose."""
        if not find_file(self._path, "zones.csv"):
            return
        sheets = (f"{column_key(sheet)}.csv" for sheet in self.book(source.file).sheets)
        if saved := next((file for file in sheets if find_file(self._path, file)), None):
            raise InputError(
                f"{source.name}: another sheet was saved as {printable(saved)}, but there is no "
                f"{name}.csv; save the sheet as {name}.csv, or rename it to leave it out"
            )
        self._notices.append(f"{source.name} is read as the table {name}.")

    def _sheet_for(self, source: Source, name: str, columns: Collection[str]) -> Source:
        """The sheet of a workbook that is named after a table."""
        book = self.book(source.file)
        self._seen.discard((source.file, None))
        sheets = [sheet for sheet in book.sheets if column_key(sheet) == name]
        sheets = sheets or [sheet for sheet in book.sheets if _known(book.top(sheet), columns) > 1]
        if len(sheets := sheets or book.sheets) != 1:
            self._take(source)
            found = listed(sheets, 8) or "none with any cells"
            raise InputError(
                f"{book.name}: expected one sheet, or one called {name}; found {found}"
            )
        return Source(book.place(sheets[0]), book.path, sheets[0])

    def _in_subfolders(self, tables: Collection[str]) -> Iterator[Path]:
        for folder in sorted(self._path.iterdir()):
            if folder.name != "results" and not folder.name.startswith("."):
                files = _files_in(folder)
                # A folder with a case.toml is a case of its own.
                if all(file.name != "case.toml" for file in files):
                    named = (f for f in files if _stem(f) in tables and _is_tabular(f))
                    yield from filter(self._is_loose, named)


def _files_in(folder: Path) -> list[Path]:
    """A folder's files, except hidden ones and the lock files of spreadsheets."""
    try:
        return [f for f in sorted(folder.iterdir()) if f.name[0] not in ".~" and not f.is_dir()]
    except OSError:
        return []


def _only(name: str, sources: list[Source]) -> Source:
    if len(sources) > 1:
        raise InputError(f"{name}: found both {' and '.join(s.name for s in sources)}; keep one")
    return sources[0]


def _known(cells: list[str], columns: Collection[str]) -> int:
    return len(set(map(column_key, cells)) & set(map(column_key, columns)))


def _stem(file: Path) -> str:
    return column_key(file.name.partition(".")[0])


def _is_workbook(file: Path) -> bool:
    return file.suffix.lower() in workbook.ENDINGS


def _is_tabular(file: Path) -> bool:
    return file.name.lower().endswith(_TABLE_ENDINGS)
