"""What the schema says of each field, for whatever reads, checks, writes or documents one."""

import dataclasses
import math
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args

from cebd.case.schema import Column

LARGEST = 1e15
"""Solvers take larger numbers for infinite."""


class Field(NamedTuple):
    name: str
    kind: Any
    default: Any
    about: Column

    @property
    def required(self) -> bool:
        return self.default is dataclasses.MISSING

    def accepts(self, number: float) -> bool:
        about = self.about
        if math.isinf(number):
            return about.unlimited and number > 0
        whole = self.kind is not int or number == int(number)
        above = number > about.low if about.positive else number >= about.low
        return whole and above and number <= about.high and abs(number) < LARGEST

    @property
    def expected(self) -> str:
        if self.about.choices:
            return "one of " + ", ".join(self.about.choices)
        if self.kind in (int, float):
            noun = "a whole number" if self.kind is int else "a number"
            return noun + self.bounds + (", or inf" if self.about.unlimited else "")
        words = {str: "text", bool: "true or false", tuple[str, ...]: "a list of file names"}
        whole = "whole " * (self.kind == tuple[int, ...])
        return words.get(self.kind, f"a list of {whole}numbers{self.bounds}")

    @property
    def bounds(self) -> str:
        low, high, positive = self.about.low, self.about.high, self.about.positive
        if math.isinf(high):
            return "" if math.isinf(low) else f" {'above' if positive else 'of at least'} {low:g}"
        return f" above {low:g} and at most {high:g}" if positive else f" from {low:g} to {high:g}"

    def objection(self, number: float) -> str:
        """Why a number is refused."""
        if math.isfinite(number) and abs(number) >= LARGEST:
            return f"expected a number below {LARGEST:g} in size, found {number:g}"
        if math.isinf(number) and not self.about.unlimited:
            return f"expected a finite number, found {number}"
        noun = self.expected if self.kind in (int, float) else f"a number{self.bounds}"
        percent = self.about.high == 1 and 2 <= number <= 100
        hint = f"; if that is a percentage, write {number / 100:g}" if percent else ""
        return f"expected {noun}, found {number:.10g}{hint}"


def fields_of(row: type) -> dict[str, Field]:
    """The described fields of a dataclass, the required ones first."""
    fields = [
        Field(field.name, _without_none(field.type), field.default, field.metadata["column"])
        for field in dataclasses.fields(row)
        if "column" in field.metadata
    ]
    return {field.name: field for field in sorted(fields, key=lambda field: not field.required)}


def _without_none(kind: Any) -> Any:
    if isinstance(kind, UnionType):
        return next(part for part in get_args(kind) if part is not NoneType)
    return kind
