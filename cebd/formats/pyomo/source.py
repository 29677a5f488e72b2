"""A Python file whose `build_model()` returns a Pyomo model and its blocks.

Such a file is code: `load` runs it, `summarise` only reads it.
"""

import ast
import inspect
import logging
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cebd import progress
from cebd.errors import CebdError, InputError
from cebd.formats.shared.paths import fingerprint
from cebd.formats.shared.summary import Summary, refuse_others
from cebd.options import CaseOptions

if TYPE_CHECKING:
    from cebd.study import Study

FUNCTION = "build_model"
_EXPECTED = f"a function {FUNCTION}() that returns (model, blocks)"


def summarise(path: Path, options: CaseOptions) -> Summary:
    ignores = refuse_others(options, "a Pyomo model", {"relax", "overrides"})
    module = _parse(path)
    if not any(_may_define(node) for node in ast.walk(module)):
        raise InputError(f"{path.name} must define {_EXPECTED}")
    return Summary(
        name=path.stem,
        format="Pyomo",
        description=(ast.get_docstring(module) or "").partition("\n")[0],
        notices=(f"{path.name} is a program: solving it runs its code.",),
        ignores=ignores,
    )


def load(path: Path, options: CaseOptions) -> "Study":
    from cebd.formats.pyomo.model import study_of

    summarise(path, options)
    digests = fingerprint(path.parent, [path])
    progress.begin(f"running {FUNCTION} (1/3)")
    with _running(path):
        build = runpy.run_path(str(path), run_name=path.stem + "_model").get(FUNCTION)
        if not callable(build):
            raise InputError(f"must define {_EXPECTED}")
        built = build(**_arguments(build, options.overrides))
        if not isinstance(built, tuple | list) or len(built) != 2:
            raise InputError(
                f"{FUNCTION}() must return (model, blocks), not {type(built).__name__}"
            )
        study = study_of(built[0], built[1], options)
    return replace(study, name=path.stem, fingerprint=digests)


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path.name)
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno or 1}: {error.msg}") from None
    except (OSError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read {path.name}: {error}") from None


def _may_define(node: ast.AST) -> bool:
    if isinstance(node, ast.alias):
        return (node.asname or node.name) in (FUNCTION, "*")
    if isinstance(node, ast.Name):
        return node.id == FUNCTION and isinstance(node.ctx, ast.Store)
    return isinstance(node, ast.FunctionDef) and node.name == FUNCTION


def _arguments(build: Any, overrides: dict[str, str]) -> dict[str, object]:
    """The values of `--set` as keyword arguments: Python literals, or else text."""
    signature = inspect.signature(build)
    try:
        signature.bind(**overrides)
    except TypeError as error:
        raise InputError(f"--set does not fit {FUNCTION}{signature}: {error}") from None
    return {key: _literal(text) for key, text in overrides.items()}


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """Lets the file import its neighbours, keeps its prints off stdout, and words its errors."""
    folder = str(path.parent)
    sys.path.insert(0, folder)
    # Pyomo logs an error in a rule before it raises it.
    log = logging.getLogger("pyomo.core")
    log.addFilter(_below_error)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        raise InputError(_describe(error, path)) from None
    finally:
        log.removeFilter(_below_error)
        if folder in sys.path:
            sys.path.remove(folder)


def _below_error(record: logging.LogRecord) -> bool:
    return record.levelno < logging.ERROR


def _describe(error: BaseException, path: Path) -> str:
    """The error, at the last line of the user's file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    place = f"{path.name}, line {lines[-1]}" if lines else path.name
    kind = "" if isinstance(error, CebdError) else f"{type(error).__name__}: "
    return f"{place}: {kind}{' '.join(str(error).split())}".removesuffix(": ")
