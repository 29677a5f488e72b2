"""The reference to every key and column, as Markdown, for a new case and for the manual."""

import inspect

from cebd.case.fields import Field, fields_of
from cebd.case.schema import Asset
from cebd.formats.folder.manifest import SECTIONS, Manifest, Year
from cebd.formats.folder.reading import FOLDER_TABLES


def reference() -> str:
    parts = ["## Keys of case.toml", _table("key", fields_of(Manifest))]
    sections = {f"[{name}]": kind for name, kind in SECTIONS.items()} | {"[[weather_years]]": Year}
    for title, kind in sections.items():
        parts += [f"### `{title}`", *_about(kind), _table("key", fields_of(kind))]
    shared = fields_of(Asset)
    assets = [f"{name}.csv" for name, kind in FOLDER_TABLES.items() if issubclass(kind, Asset)]
    parts += ["## Columns", "### Every asset", f"These are in {', '.join(assets)}."]
    parts.append(_table("column", shared))
    for name, kind in FOLDER_TABLES.items():
        fields = fields_of(kind)
        if issubclass(kind, Asset):
            fields = {key: field for key, field in fields.items() if key not in shared}
        parts += [f"### {name}.csv", *_about(kind), _table("column", fields)]
    return "\n\n".join(parts) + "\n"


def _about(kind: type) -> list[str]:
    # A dataclass without a docstring is given its signature as one.
    text = inspect.cleandoc(kind.__doc__ or "")
    return [] if text.startswith(f"{kind.__name__}(") else [text]


def _table(title: str, fields: dict[str, Field]) -> str:
    rows = [
        f"| `{name}` | {field.about.help} | {_holds(field)} | {_default(field)} |"
        for name, field in fields.items()
    ]
    return "\n".join([f"| {title} | meaning | holds | default |", "|---|---|---|---|", *rows])


def _holds(field: Field) -> str:
    target = field.about.refers_to
    if target == "series":
        return f"the name of a series{field.bounds}"
    return (
        f"the name of {'an' if target == 'asset' else 'a'} {target}" if target else field.expected
    )


def _default(field: Field) -> str:
    if field.required:
        return "required"
    if field.default in (None, "", ()):
        return ""
    return f"{field.default:g}" if field.kind is float else str(field.default).lower()


if __name__ == "__main__":
    print(reference(), end="")
