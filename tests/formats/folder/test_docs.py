"""The manual says what the code does."""

from pathlib import Path

from cebd.formats.folder.reference import reference
from cebd.tables.limits import LIMITS
from tests.case import real_weather

DOCS = Path(__file__).parents[3] / "docs"


def test_the_format_lists_every_key_column_and_limit():
    page = (DOCS / "case-format.md").read_text(encoding="utf-8")
    assert page.endswith(reference()), "end the page with `python -m cebd.formats.folder.reference`"
    assert all(f"| {what} | {limit:,} |" in page for what, limit in LIMITS.items())


def test_the_weather_statistics_are_the_measured_ones():
    assert real_weather.table() in (DOCS / "cases.md").read_text(encoding="utf-8")
