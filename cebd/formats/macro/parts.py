"""The attributes of a node, or of one edge, storage or transformation of an asset."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cebd.diagnostics import listed, shown
from cebd.errors import InputError
from cebd.formats.macro.files import Data, Instance, path_in
from cebd.formats.shared.draft import Draft
from cebd.problem import Floats


class Part:
    """Macro takes an attribute from the part's nested data, or else from a flat, prefixed key.

    For a battery, `edges.discharge_edge.efficiency` and `discharge_efficiency` are the same.
    """

    def __init__(
        self,
        draft: Draft,
        instance: Instance,
        path: Sequence[str] = (),
        prefixes: Sequence[str] = ("",),
        constraints: Iterable[str] = (),
        **defaults: Any,
    ) -> None:
        self.draft, self.instance, self.defaults = draft, instance, defaults
        self.place = ", ".join([instance.place, *path[-1:]])
        nested: Any = instance.data if path else {}
        for key in path:
            nested = nested.get(key) or {}
            if not isinstance(nested, dict):
                raise InputError(f"{instance.place}: expected {key} to be a JSON object")
        self.sources: list[tuple[Data, str]] = [(nested, ""), (nested, prefixes[0])]
        self.sources += [(instance.data, prefix) for prefix in prefixes]

        # Table headers have lost their letter case, so constraints go by their names in lower case.
        given = self.mapping("constraints")
        self.switches = dict.fromkeys(map(str.lower, constraints), True)
        self.switches |= {name: self._as_flag(name, value) for name, value in given.items()}
        self._spelling = {name.lower(): name for name in self.get("constraints") or ()}
        self._understood = {"balanceconstraint"}

    def get(self, key: str, default: Any = None) -> Any:
        values = (data.get(prefix + key) for data, prefix in self.sources)
        return next((v for v in values if v is not None), self.defaults.get(key, default))

    def mapping(self, key: str) -> Data:
        value = self.get(key) or {}
        if not isinstance(value, dict):
            raise self.fault(key, "a JSON object", value)
        return {name.lower(): item for name, item in value.items() if item is not None}

    def flag(self, key: str, default: bool = False) -> bool:
        return self._as_flag(key, self.get(key, default))

    def number(self, key: str, default: float = 0.0) -> float:
        return self.as_number(key, self.get(key, default))

    def numbers(self, key: str, value: Any) -> Floats:
        """A number, a list of them, or a column of a table."""
        if isinstance(value, dict):
            source = value.get("timeseries")
            name, header = path_in(source), isinstance(source, dict) and source.get("header")
            if name is None or not isinstance(header, str):
                raise self.fault(key, 'a "timeseries" with a "path" and a "header"', value)
            table = self.draft.table(self.draft.need(name), [header, "Time_Index"])
            return table.numbers(header, ragged=True, infinite=True)
        items = value if isinstance(value, list) else [value]
        return np.array([self.as_number(key, item) for item in items], dtype=np.float64)

    def as_number(self, key: str, value: Any) -> float:
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        if isinstance(value, str) and value.lower() in ("inf", "infinity"):
            return math.inf
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise self.fault(key, "a number", value)
        return float(value)

    def has(self, constraint: str) -> bool:
        """Whether a constraint is switched on. Asking marks it as one that the importer handles."""
        self.accept(constraint)
        return self.switches.get(constraint.lower(), False)

    def accept(self, *constraints: str) -> None:
        """Mark constraints as handled: they change nothing, or the model always has them."""
        self._understood.update(map(str.lower, constraints))

    def limit(self, constraint: str, key: str, default: float, free: float | None = None) -> float:
        """An attribute that counts only under its constraint. `free` is the value for no limit."""
        free = default if free is None else free
        value = self.number(key, default)
        if self.has(constraint):
            return value
        if value >= 0 and value not in (default, free) and constraint.lower() not in self.switches:
            self.note(f"{key} has no effect where {constraint} is not switched on.")
        return free

    def require(self, constraint: str) -> None:
        if not self.has(constraint):
            self.refuse(f"this asset without its {constraint}")

    def refuse(self, feature: str, switch: str = "") -> None:
        self.draft.refuse(self.place, feature, switch)

    def refuse_other_constraints(self) -> None:
        for name, on in self.switches.items():
            if on and name not in self._understood:
                self.refuse(f"the constraint {shown(self._spelling.get(name, name))} here")

    def fault(self, key: str, expected: str, value: Any) -> InputError:
        return self.error(f"expected {key} to be {expected}, not {shown(str(value))}")

    def error(self, message: str) -> InputError:
        """A list may have an unexpected length because it was joined to another."""
        if joined := self.instance.joined:
            message += f"; as in Macro, its {listed(joined)} follows the list in global_data"
        return InputError(f"{self.place}: {message}")

    def note(self, text: str) -> None:
        self.draft.notices.append(f"{self.instance.file}: {text}")

    def _as_flag(self, key: str, value: Any) -> bool:
        if value not in (True, False):
            raise self.fault(key, "true or false", value)
        return bool(value)
