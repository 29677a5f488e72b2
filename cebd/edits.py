"""The edits that case flags make: a factor on a technology's cost, and limits on its capacity."""

import math
from collections.abc import Collection, Mapping
from itertools import product
from typing import NamedTuple

from cebd.diagnostics import shown, suggestion
from cebd.errors import InputError

SEPARATOR = ";"
_LARGEST = 1e12  # Beyond it, doubles cannot tell whole units apart well enough for HiGHS.


class Edit(NamedTuple):
    option: str
    target: str
    """A technology, perhaps with `@ZONE`, as the user wrote it."""
    value: float

    def __str__(self) -> str:
        return f"{self.option} {self.target}={_number(self.value)}"

    def place(self, zones: Mapping[str, Collection[str]], noun: str) -> tuple[str, str | None]:
        """The technology and the zone, if any. `zones` has those of each technology."""
        name, at, zone = self.target.rpartition("@")
        if not at or _spelt(self.target, zones):
            name, zone = self.target, ""
        if not (known := _spelt(name.strip(), zones)):
            hint = suggestion(name, zones)
            raise InputError(f"{self.option}: there is no {noun} {shown(name)}: {hint}")
        if name == self.target:
            return known, None
        if not (where := _spelt(zone.strip(), zones[known])):
            hint = suggestion(zone, zones[known])
            raise InputError(f"{self.option}: there is no {shown(known)} in {shown(zone)}: {hint}")
        return known, where


def pairs_of(given: str | Mapping[str, object]) -> dict[str, float] | None:
    """From `NAME=X; NAME=X`. None unless each has a name of its own and a number in range."""
    if isinstance(given, Mapping):
        texts = [(str(name), str(value)) for name, value in given.items()]
    else:
        texts = [part.rpartition("=")[::2] for part in given.split(SEPARATOR) if part.strip()]
    try:
        pairs = {name.strip(): float(value) + 0.0 for name, value in texts}
    except ValueError:
        return None
    named = all(name and name.isprintable() and SEPARATOR not in name for name in pairs)
    sound = named and all(0 <= value <= _LARGEST for value in pairs.values())
    return pairs if sound and len(pairs) == len(texts) else None


def text_of(pairs: Mapping[str, float]) -> str:
    """The one way to write them, so that like runs have like options."""
    return f"{SEPARATOR} ".join(f"{name}={_number(pairs[name])}" for name in sorted(pairs))


def alternatives(text: str, most: int) -> list[str]:
    """A sweep's values. `a=1,2; b=3` stands for `a=1; b=3` and `a=2; b=3`."""
    axes = []
    for part in text.split(SEPARATOR):
        pairs: list[str] = []
        begun = ""  # A name may have commas of its own, as `x[a,b]` has.
        for item in part.split(","):
            if "=" in item:
                pairs, begun = [*pairs, begun + item], ""
            elif pairs and not begun and pairs_of(f"_={item}"):
                pairs.append(f"{pairs[-1].rpartition('=')[0]}={item}")
            else:
                begun += f"{item},"
        axes.append(pairs + [begun.removesuffix(",")] * bool(begun))
    if (count := math.prod(map(len, axes))) > most:
        raise InputError(f"{shown(text)} has {count:,} combinations; at most {most:,} fit")
    return [SEPARATOR.join(each) for each in product(*axes)]


def edits_of(option: str, given: str | Mapping[str, object] | None) -> list[Edit]:
    return [Edit(option, *pair) for pair in (pairs_of(given or "") or {}).items()]


def _spelt(name: str, known: Collection[str]) -> str | None:
    """As it is known. The app shows underscores as spaces, and dashes may be typed as hyphens."""

    def plain(text: str) -> str:
        return text.casefold().replace("_", " ").replace("–", "-")

    alike = [other for other in known if plain(other) == plain(name)]
    return name if name in known else alike[0] if len(alike) == 1 else None


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
