"""The layout that the three files share: sections of lines of fields."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cebd.decompose.linear import INFINITE, LARGEST
from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.formats.smps.files import text_lines

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.A)
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


@dataclass(frozen=True, slots=True)
class Line:
    file: str
    number: int
    fields: list[str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.number}: {message}")

    def expect(self, form: str, *counts: int) -> None:
        if len(self.fields) not in counts:
            raise self.error(f"expected {form}, not {shown(' '.join(self.fields))}")

    def value(self, place: int) -> float:
        """A field as a number, which may be infinite."""
        text = self.fields[place]
        if not is_number(text):
            raise self.error(f"{shown(text)} is not a number")
        value = float(text.lower().replace("d", "e"))
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def finite(self, place: int) -> float:
        if abs(value := self.value(place)) >= LARGEST:
            raise self.error(f"{shown(self.fields[place])} is too large")
        return value

    def find(self, place: int, known: Mapping[str, int], kind: str) -> int:
        """The index of the row, column or period that a field names."""
        if self.fields[place] not in known:
            raise self.error(f"unknown {kind} {shown(self.fields[place])}")
        return known[self.fields[place]]


@dataclass(frozen=True)
class Section:
    head: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.head.fields[0].upper()

    @property
    def words(self) -> list[str]:
        """What follows the name on its line, in capitals."""
        return [word.upper() for word in self.head.fields[1:]]


def is_number(text: str) -> bool:
    return len(text) < 400 and _NUMBER.fullmatch(text) is not None


def sections(path: Path, known: set[str], fixed: bool) -> list[Section]:
    """The sections of a file up to ENDATA. With `fixed`, fields are found by their columns."""
    found: list[Section] = []
    number = 1
    for number, text in text_lines(path):
        fields = text.split()
        word = fields[0].upper()
        if word in ("ENDATA", "ENDDATA") and (len(fields) == 1 or not text[0].isspace()):
            if not found:
                break
            return found
        line = Line(path.name, number, fields)
        # Some writers do not indent data, so a line such as "RHS DEMAND 5" is no heading.
        if not text[0].isspace() and word in known and not (word == "RHS" and len(fields) > 2):
            found.append(Section(line))
        elif not found or (
            not text[0].isspace()
            and len(fields) == 1
            and found[-1].name not in ("OBJSENSE", "OBJNAME")
        ):
            raise line.error(f"{shown(fields[0])} is not a section that this file can have")
        else:
            if fixed:
                fields = [part for a, b in _FIXED_FIELDS if (part := text[a:b].strip())] or fields
            found[-1].lines.append(Line(path.name, number, fields))
    problem = "the file ends without ENDATA" if found else "the file is empty"
    raise Line(path.name, number, []).error(problem)
