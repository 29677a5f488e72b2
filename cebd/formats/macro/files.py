"""Macro's JSON and CSV files as a list of instances, each with its group's `global_data`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from cebd.diagnostics import listed, shown
from cebd.errors import InputError
from cebd.formats.shared.draft import Draft
from cebd.tables.table import CsvTable, is_unnamed
from cebd.tables.text import column_key, fold

Data: TypeAlias = dict[str, Any]
DEEPEST = 32  # levels of nesting, in JSON data or in files that name other files
_NESTING = "--"
_SPREADSHEETS = (".xlsx", ".xls", ".ods", ".tsv")
_NAMES = ("id", "location", "vertex", "header", "path", "sink", "source", "origin", "dest")


@dataclass(frozen=True)
class Instance:
    """One node or asset."""

    type: str
    data: Data
    file: str
    joined: tuple[str, ...] = ()
    """The keys whose list was added to one in `global_data`."""

    @property
    def id(self) -> str:
        return " ".join(str(self.data.get("id") or "").split())

    @property
    def place(self) -> str:
        return f"{self.file}, {shown(self.id)}"


def read_json(draft: Draft, path: Path) -> Any:
    name = draft.name_of(path)
    try:
        data = json.loads(draft.text(path), parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except RecursionError:
        data = None
    if data is None or _too_deep(data, DEEPEST):
        raise InputError(f"{name}: expected JSON data at most {DEEPEST} levels deep")
    return data


def _too_deep(data: Any, levels: int) -> bool:
    if not isinstance(data, dict | list):
        return False
    values = data.values() if isinstance(data, dict) else data
    return levels == 0 or any(_too_deep(value, levels - 1) for value in values)


def path_in(entry: Any) -> str | None:
    """The file or folder that an entry of the form {"path": ...} stands for."""
    path = entry.get("path") if isinstance(entry, dict) else None
    return path if isinstance(path, str) else None


def read_settings(draft: Draft, entry: Any, default: str, *, needed: bool = False) -> Data:
    """An entry's own data, or that of the file it names. A folder holds the default's file."""
    if isinstance(entry, dict) and entry and path_in(entry) is None:
        return entry
    name = path_in(entry) or default
    path = draft.find(name)
    if path is None or path.is_dir():
        inside = f"{name}/{Path(default).name}" if path else name
        path = draft.need(inside) if needed else draft.find(inside)
    data = read_json(draft, path) if path else {}
    if not isinstance(data, dict):
        raise InputError(f"{name}: expected a JSON object")
    return data


def read_instances(draft: Draft, entry: Any, file: str, depth: int = 0) -> Iterator[Instance]:
    """All that an entry holds, following paths to other files and to folders of them."""
    if depth > DEEPEST:
        raise InputError(f"{file}: its paths lead round in a circle")
    if isinstance(entry, dict) and isinstance(entry.get("type"), str):
        yield from _group(draft, entry, file)
    elif (name := path_in(entry)) is not None:
        path = draft.need(name)
        for part in sorted(path.iterdir()) if path.is_dir() else [path]:
            yield from _file(draft, part, depth + 1)
    elif isinstance(entry, dict) and "instance_data" in entry:
        raise InputError(f'{file}: expected a "type" beside "instance_data"')
    elif isinstance(entry, dict | list):
        for value in entry.values() if isinstance(entry, dict) else entry:
            yield from read_instances(draft, value, file, depth + 1)


def _file(draft: Draft, path: Path, depth: int) -> Iterator[Instance]:
    name, suffix = draft.name_of(path), Path(path.name.lower().removesuffix(".gz")).suffix
    if path.name.startswith("."):
        return
    if suffix == ".json":
        yield from read_instances(draft, read_json(draft, path), name, depth)
    elif suffix == ".csv":
        table = draft.table(path, ["Type", "id", "Time_Index"])
        if "Type" in table or "id" in table:  # any other table there holds series
            yield from _rows(table)
    elif suffix in _SPREADSHEETS:
        draft.notices.append(
            f"{name} is not read, as in Macro. If it holds assets, save it as CSV."
        )


def _group(draft: Draft, group: Data, file: str) -> Iterator[Instance]:
    def resolved(key: str) -> Any:
        name = path_in(group.get(key))
        return group.get(key) if name is None else read_json(draft, draft.need(name))

    shared, instances = resolved("global_data") or {}, resolved("instance_data")
    instances = [instances] if isinstance(instances, dict) else instances
    if not isinstance(instances, list) or not all(
        isinstance(d, dict) for d in (shared, *instances)
    ):
        raise InputError(f'{file}: expected objects in "global_data" and "instance_data"')
    for data in instances:
        joined = tuple(dict.fromkeys(_lists_in_both(shared, data)))
        if joined:
            draft.notices.append(
                f"{file}: as in Macro, an instance's list for {listed(joined)} is added to the "
                "end of that in global_data. If it is meant to replace it, take it out there."
            )
        yield Instance(group["type"].strip(), merged(shared, data), file, joined)


def _lists_in_both(base: Data, changes: Data) -> Iterator[str]:
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            yield from _lists_in_both(base[key], value)
        elif isinstance(value, list) and isinstance(base.get(key), list) and base[key]:
            yield key


def merged(base: Data, changes: Data) -> Data:
    """A deep merge in which lists are joined, and otherwise `changes` wins."""
    result = base | changes
    for key in base.keys() & changes.keys():
        if isinstance(base[key], dict) and isinstance(changes[key], dict):
            result[key] = merged(base[key], changes[key])
        elif isinstance(base[key], list) and isinstance(changes[key], list):
            result[key] = base[key] + changes[key]
    return result


def _rows(table: CsvTable) -> Iterator[Instance]:
    """A header such as `availability--timeseries--path` is a path into nested data."""
    rows: list[Data] = [{} for _ in range(len(table))]
    for header in table.columns:
        if is_unnamed(header) or column_key(header) == "type":
            continue
        *outer, last = (column_key(key) for key in header.split(_NESTING, DEEPEST))
        texts, numbers = table.texts(header), table.parse(header)[0].tolist()
        for row, (text, number) in enumerate(zip(texts, numbers, strict=True)):
            if text:
                is_name = last.rpartition("_")[2] in _NAMES
                value: Any = {last: text if is_name else _cell(text, number)}
                for key in reversed(outer):
                    value = {key: value}
                rows[row] = merged(rows[row], value)
    for row, (kind, data) in enumerate(zip(table.texts("Type"), rows, strict=True)):
        yield Instance(kind, data, table.where(row=row))


def _cell(text: str, number: float) -> float | bool | str:
    return number if number == number else {"true": True, "false": False}.get(fold(text), text)
