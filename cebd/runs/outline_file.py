"""A run's outline of its subproblems, as a compressed NumPy archive."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cebd.benders.start.outline import Form, Outline
from cebd.problem import Floats
from cebd.storage.files import open_to_read, reading, replacing

OUTLINE = "subproblems.npz"


def write_outline(folder: Path, outline: Outline) -> None:
    forms = [form for pair in outline.forms for form in pair]
    costs = {id(form.cost): form.cost for form in forms}
    number = {key: place for place, key in enumerate(costs)}
    arrays: dict[str, Any] = {
        "unit": outline.unit,
        "column_units": outline.column_units,
        "weights": outline.weights,
        "offsets": outline.offsets,
        "digests": np.array([np.frombuffer(form.digest, np.uint8) for form in forms]),
        "cost_of": np.array([number[id(form.cost)] for form in forms]),
        "costs": np.concatenate(list(costs.values())),
        "cost_ends": np.cumsum([len(cost) for cost in costs.values()]),
        "links": np.concatenate([form.link for form in forms]),
        "link_ends": np.cumsum([len(form.link) for form in forms]),
    }
    with replacing(folder / OUTLINE) as draft:
        np.savez_compressed(draft, **arrays)


def read_outline(folder: Path, blocks: int, width: int) -> Outline:
    """Raises `InputError` unless it is there, whole, and of a problem of that size."""
    path = folder / OUTLINE
    with reading(path), open_to_read(path) as stream:
        try:
            with np.load(stream, allow_pickle=False) as saved:
                return _outline(dict(saved), blocks, width)
        except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError) as error:
            raise ValueError(str(error) or "it is cut short") from None
        except (NotImplementedError, RuntimeError, MemoryError):
            raise ValueError("it is not as cebd writes it") from None


def _outline(saved: dict[str, Any], blocks: int, width: int) -> Outline:
    def numbers(name: str, size: int) -> Floats:
        values: Floats = saved[name].astype(float).reshape(size)
        if not np.isfinite(values).all():
            raise ValueError(f"its {name} are not all numbers")
        return values

    costs = np.split(saved["costs"].astype(float), saved["cost_ends"][:-1])
    links = np.split(np.arange(width)[saved["links"]], saved["link_ends"][:-1])
    parts = zip(saved["digests"], saved["cost_of"].reshape(2 * blocks), links, strict=True)
    forms = [Form(digest.tobytes(), costs[cost], link) for digest, cost, link in parts]
    return Outline(
        unit=float(numbers("unit", 1)[0]),
        column_units=numbers("column_units", width),
        weights=numbers("weights", blocks),
        offsets=numbers("offsets", blocks),
        forms=list(zip(forms[::2], forms[1::2], strict=True)),
    )
