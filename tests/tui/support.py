"""Driving the app without a terminal."""

import asyncio
import time
from contextlib import asynccontextmanager

from cebd.runs.request import RunRequest
from cebd.settings import Settings
from cebd_tui.app import Cockpit
from cebd_tui.widgets.form import Form
from tests.runs.support import CASE, PATIENCE


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def text(self):
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips) + "\n"

    @property
    def session(self):
        return self.app.screen.session

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline and self.app.is_running, self.text
            await asyncio.sleep(0.05)

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.text for text in texts))

    async def is_told(self, text):
        await self.until(lambda: any(text in note.message for note in self.app._notifications))

    async def fill(self, name, text):
        """Put the cursor on a field, and choose or type a value with the keys."""
        await self.until(lambda: any(name in form.fields for form in self.app.screen.query(Form)))
        form = next(form for form in self.app.screen.query(Form) if name in form.fields)
        form.focus()
        form.choose([field.flag.name for field in form.shown].index(name))
        await self.pilot.pause()
        if choices := form.field.choices:
            steps = choices.index(text) - choices.index(form.field.text)
            await self.press(*["right" if steps > 0 else "left"] * abs(steps))
        else:
            await self.press(*text)

    async def give_path(self, path):
        await self.until(lambda: self.app.screen.query("Input"))
        self.app.screen.query_one("Input").value = str(path)
        await self.press("enter")

    async def show(self, session):
        self.app.workspace.sessions.append(session)
        self.app.show_run(session)
        await self.sees("Convergence", session.case)
        await self.pilot.pause()


def tiny(**settings):
    settings = {"method": "multi-cut", "tol": 1e-6, "workers": 1} | settings
    return RunRequest(str(CASE), settings=Settings(**settings))


@asynccontextmanager
async def using(request=None, size=(80, 24), **keywords):
    app = Cockpit(request, **keywords)
    try:
        async with app.run_test(size=size) as pilot:
            yield User(app, pilot)
    finally:
        app.workspace.close()
