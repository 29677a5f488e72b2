"""The flags that the commands and the app share."""

import argparse
from collections.abc import Mapping
from typing import Any, NoReturn

from cebd.diagnostics import nearest
from cebd.edits import SEPARATOR
from cebd.errors import InputError
from cebd.flags import Flag
from cebd.options import CASE_FLAGS, CaseOptions
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.request import RunRequest, as_text
from cebd.settings import AUTO, SECTIONS, SOLVER_FLAGS, Settings

CASE_HELP = "a bundled case (see cebd cases), or the path of a case"
_METAVARS = {
    "time_limit": "SECONDS",
    "clustering": "NAME",
    "cluster": "ADDRESS",
    "slurm_config": "FILE",
}


class Parser(argparse.ArgumentParser):
    """Raises `InputError` instead of printing its usage, and takes no abbreviations."""

    def __init__(self, **keywords: Any) -> None:
        # An abbreviation in someone's script would break with the next new flag.
        keywords["allow_abbrev"] = False
        super().__init__(**keywords)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = self.parse_known_args(args, namespace)
        if unknown:
            self.error(self._describe(unknown))
        return parsed

    def _describe(self, unknown: list[str]) -> str:
        option = next((word.partition("=")[0] for word in unknown if word.startswith("-")), None)
        if option is None:
            return f"unexpected argument {unknown[0]!r}"
        near = nearest(option, self._option_string_actions, cutoff=0.7)
        return f"unknown flag {option}" + (f": did you mean {near}?" if near else "")


class _Repeated(argparse.Action):
    """Joins the values of a flag that is given more than once."""

    def __call__(self, _: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(
            namespace, self.dest, values if earlier is None else f"{earlier}{SEPARATOR}{values}"
        )


def add_case_flags(parser: argparse.ArgumentParser, *, lists: bool = False) -> None:
    group = parser.add_argument_group("case flags")
    add_flags(group, CASE_FLAGS, CaseOptions, lists)
    add_set_flag(group)


def add_set_flag(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a setting of an imported case; may be repeated",
    )


def add_solver_flags(
    parser: argparse.ArgumentParser, *, lists: bool = False, defaults: bool = True
) -> None:
    for section in SECTIONS:
        flags = {name: flag for name, flag in SOLVER_FLAGS.items() if flag.section == section}
        group = parser.add_argument_group(section.lower() or "solver flags")
        add_flags(group, flags, Settings if defaults else None, lists)


def add_placement_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser.add_argument_group("Dask and Slurm flags"), PLACEMENT_FLAGS, Placement)


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    """Add every argument that `request_from` reads, except the case."""
    parser.add_argument(
        "--out", metavar="RUN", help="the run folder (default: a new one in ./cebd-runs)"
    )
    parser.add_argument(
        "--from",
        dest="start_from",
        metavar="RUN",
        help="start from an earlier run's plan, with those of its cuts that still hold",
    )
    add_hourly_flag(parser)
    add_case_flags(parser)
    add_solver_flags(parser)
    add_placement_flags(parser)


def add_run_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or a name that cebd runs lists")


def add_case_again_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--case", help="the run's case, if it has moved or is a Python file")


def add_hourly_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hourly", action="store_true", help="write hourly dispatch and prices")


def given(args: argparse.Namespace, flags: Mapping[str, Flag]) -> dict[str, Any]:
    """The checked values of those of `flags` that the user gave."""
    texts = {name: getattr(args, name, None) for name in flags}
    return {name: flags[name].read(text) for name, text in texts.items() if text is not None}


def overrides_from(args: argparse.Namespace) -> dict[str, str]:
    overrides = {}
    for pair in args.overrides:
        key, equals, value = pair.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set must be KEY=VALUE, not {pair!r}")
        overrides[key.strip()] = value.strip()
    return overrides


def options_from(args: argparse.Namespace) -> CaseOptions:
    return CaseOptions(**given(args, CASE_FLAGS), overrides=overrides_from(args))


def placement_from(args: argparse.Namespace) -> Placement:
    return Placement(**given(args, PLACEMENT_FLAGS))


def request_from(args: argparse.Namespace) -> RunRequest:
    return RunRequest(
        args.case or "",
        options_from(args),
        Settings(**given(args, SOLVER_FLAGS)),
        placement_from(args),
        args.out,
        args.hourly,
        args.start_from,
    )


def add_flags(
    group: Any, flags: Mapping[str, Flag], defaults: type | None, lists: bool = False
) -> None:
    for name, flag in flags.items():
        default = getattr(defaults, name, None)
        text = flag.help + (f"; {flag.expects}" if flag.choices else "")
        if flag.knob:
            text += f"; {AUTO} leaves it to the method"
            text += f" (default: the choice of {AUTO}, otherwise {default})" * (default is not None)
        elif default not in (None, False, "") and "default" not in text:
            text += f" (default: {as_text(default)})"
        common = {"dest": name, "help": text.replace("%", "%%")}
        if flag.pairs:
            common["help"] += "; may be repeated"
            metavar = flag.pairs + ",..." * lists
            group.add_argument(flag.option, metavar=metavar, action=_Repeated, **common)
        elif flag.kind is not bool:
            metavar = {int: "N", float: "X"}.get(flag.kind, name.rpartition("_")[2].upper())
            metavar = _METAVARS.get(name, metavar)
            group.add_argument(flag.option, metavar=metavar + ",..." * lists, **common)
        elif lists:
            group.add_argument(flag.option, nargs="?", const="on", metavar="on,off", **common)
        else:
            group.add_argument(flag.option, action=argparse.BooleanOptionalAction, **common)
