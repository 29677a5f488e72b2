"""The dialog that asks "what if" of a run, and starts the run that answers."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cebd import formats
from cebd.errors import InputError
from cebd.formats.shared.summary import Summary
from cebd.options import CASE_FLAGS, EDIT_FLAGS
from cebd.runs.host import HostedRun
from cebd.runs.request import RunRequest
from cebd.settings import AUTO, MONOLITHIC
from cebd_tui.draw.lines import Lines, wrapped
from cebd_tui.screens.dialogs import SettingsDialog
from cebd_tui.screens.steering import with_case
from cebd_tui.session import Session
from cebd_tui.shell import Shell
from cebd_tui.widgets.fields import Field, fields_of, read

_NAMES = ("cost_factor", "max_capacity", "min_capacity", "policy", "co2_price", "co2_cap")
_FLAGS = {name: CASE_FLAGS[name] for name in _NAMES}


class WhatIf(SettingsDialog):
    """It stays open until the new case has been checked, so that a misspelt name can be mended."""

    def __init__(self, app: Shell, session: Session, case: Path) -> None:
        self._shell, self._session, self._case = app, session, case
        manifest, self._checking = session.handle.manifest, False
        self._fields: dict[str, Field] = fields_of(_FLAGS, manifest.options)
        for name in _FLAGS.keys() - EDIT_FLAGS:
            self._fields[name].hidden = manifest.case.format not in formats.EXPANSION_FORMATS
        super().__init__("What if", self._fields, lambda: None)
        self.styles.height = self.form.count() + 8

    def _fit(self) -> None:
        """Its height is fixed, with room for the names."""

    def remark(self, width: int, height: int) -> Lines:
        best, field = self._session.state.incumbent, self.form.field
        if not (best and field.flag.pairs):
            return super().remark(width, height)
        plan = best.plan
        names = list(dict.fromkeys(row.technology for row in plan.capacity)) or list(plan.variables)
        names = [name for name in names if not name.endswith(" charger") or plan.variables]
        first = names[0] if names else "TECH"
        example = f"{first}={0.8 if field.flag.name == 'cost_factor' else 500}"
        text = f"Such as {example}, with ; between several. Names: {', '.join(names[:40])}"
        return wrapped(text, width, "muted", height)

    def action_accept(self) -> None:
        if self._checking or self.form.go_to_error():
            return
        try:
            request = self._request()
        except InputError as error:
            return self.refuse(str(error))
        self._checking = True
        check = partial(formats.summarise, self._case, request.options)
        self._shell.look_up(check, partial(self._begin, request), self._refused)

    def _request(self) -> RunRequest:
        handle, fields = self._session.handle, self._fields
        values: dict[str, Any] = read(fields, _FLAGS)
        for policy in ("price", "cap"):
            # A new price or cap is plainly meant to apply.
            if fields[f"co2_{policy}"].edited and values[f"co2_{policy}"] is not None:
                values["policy"] = values["policy"] if fields["policy"].edited else policy
        settings = replace(self._session.settings, max_iterations=None, time_limit=None)
        settings = replace(settings, method=AUTO) if settings.method == MONOLITHIC else settings
        return RunRequest(
            str(self._case),
            replace(handle.manifest.options, **values),
            settings,
            handle.job.placement
            if isinstance(handle, HostedRun)
            else self._shell.request.placement,
            start_from=handle.folder,
        )

    def _refused(self, reason: str) -> None:
        self._checking = False
        if self._open:
            self.refuse(reason)

    def _begin(self, request: RunRequest, _: Summary) -> None:
        if self._open:
            self.action_dismiss()
            self._shell.start(request)


def ask_what_if(app: Shell, session: Session) -> None:
    with_case(app, session, lambda case: app.screen.mount(WhatIf(app, session, case)))
