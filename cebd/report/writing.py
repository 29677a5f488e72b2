"""From run folders to the page, and to its figures as files."""

import base64
import re
from collections.abc import Callable, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from cebd.errors import InputError
from cebd.formats.shared.summary import SYNTHETIC
from cebd.report import comparison, one_run
from cebd.report.drawing import Picture
from cebd.report.records import Record, Work, work_of
from cebd.report.sections import Section
from cebd.runs.comparison import read_sweep
from cebd.runs.listing import is_sweep
from cebd.storage.files import destination, file_name, replacing, writing
from cebd.wording import printable, some


def write_report(
    runs: Sequence[str],
    out: str | None,
    *,
    figures: str | None,
    case: str | None,
    operation: bool,
    progress: Callable[[int, int], None],
) -> tuple[Path, list[str]]:
    """The page's path, and notes on what it lacks. `figures` is a folder for SVG files."""
    records = _records(runs)
    if case and len(records) > 1:
        raise InputError("--case needs a single run: a comparison does not build any case")
    stem = records[0].run.folder.name if len(records) == 1 else "comparison"
    path = destination(f"{file_name(stem, 100)}.html" if out is None else out, ".html", "--out")
    folder, notes = _folder(figures) if figures is not None else None, []
    if len(records) > 1:
        sections = comparison.sections(records)
    else:
        work: Work | str = "The plan's operation was left out."
        try:
            work = work_of(records[0], case, progress) if operation else work
        except InputError as error:
            notes.append(f"the plan's operation is left out: {error}")
            work = f"The plan's operation cannot be shown: {error}."
        sections = one_run.sections(records[0], work)
    _write(path, _page(records, sections))
    for part in (part for section in sections for part in section.parts) if folder else ():
        if folder and isinstance(part, Picture):
            _write(folder / f"{part.name}.svg", part.svg)
    return path, notes


def _records(runs: Sequence[str]) -> list[Record]:
    folders: list[str | Path] = []
    for run in runs:
        members = [row.run.folder for row in read_sweep(run)] if is_sweep(run) else [run]
        if not members:
            raise InputError(f"the sweep {run!r} has no runs yet")
        folders += members
    return list({record.run.folder: record for record in map(Record.of, folders)}.values())


def _folder(name: str) -> Path:
    if not name.strip():
        raise InputError("--svg must name a folder")
    folder = Path(name).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot make the folder {name!r} for --svg: {error}") from None
    return folder


def _page(records: Sequence[Record], sections: Sequence[Section]) -> str:
    def shown(value: object) -> object:
        return value if isinstance(value, Markup) else printable(value)

    pages = Environment(
        autoescape=True, undefined=StrictUndefined, finalize=shown, trim_blocks=True
    )
    pages.filters["kind"] = lambda part: type(part).__name__
    pages.filters["anchor"] = lambda title: re.sub(r"\W+", "-", title.lower())
    pages.filters["base64"] = lambda text: Markup(base64.b64encode(text.encode()).decode())
    template = pages.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    cases = some(record.run.case for record in records)
    return template.render(
        title=cases if len(records) == 1 else f"{len(records)} runs of {cases}",
        runs=some((record.run.folder.name for record in records), 6),
        warning=SYNTHETIC * any(record.synthetic for record in records),
        sections=sections,
        version=version("cebd"),
    )


def _write(path: Path, text: str) -> None:
    with replacing(path) as draft, writing(path):
        draft.write_text(text, encoding="utf-8")
