"""Make docs/screenshot.svg from a real run: python docs/screenshot.py [RUN]

Solves new-england in the app with its defaults and pictures the end. Given a run folder, it
pictures that run instead.
"""

import asyncio
import os
import re
import sys
import tempfile
from pathlib import Path

from cebd.cli.process import limit_threads
from cebd_tui.app import Cockpit
from cebd_tui.screens.run import RunScreen

PICTURE = Path(__file__).with_name("screenshot.svg").resolve()


async def picture(run: str | None) -> str:
    app = Cockpit(attach=run)
    try:
        async with app.run_test(size=(180, 48)) as pilot:
            if not run:
                await pilot.press("enter")
            while not isinstance(app.screen, RunScreen):
                await asyncio.sleep(0.2)
            while app.screen.session.alive and not run:
                await asyncio.sleep(0.2)
            await pilot.pause(1)
            return app.export_screenshot(title="cebd-tui", simplify=True)
    finally:
        app.workspace.close()


if __name__ == "__main__":
    limit_threads()
    given = str(Path(sys.argv[1]).resolve()) if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        svg = asyncio.run(picture(given))
    # The picture should load nothing from the network.
    PICTURE.write_text(re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL), encoding="utf-8")
    print(PICTURE)
