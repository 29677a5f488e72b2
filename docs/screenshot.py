"""Make docs/screenshot.svg and docs/dispatch.svg from a real run: python docs/screenshot.py [RUN]

Solves new-england in the app with its defaults and pictures the end, and takes one figure
from its report. Given a run folder, it pictures that run instead.
"""

import asyncio
import html
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from cebd.cli import execute
from cebd.cli.process import limit_threads
from cebd_tui.app import Cockpit
from cebd_tui.screens.run import RunScreen

PICTURE = Path(__file__).with_name("screenshot.svg").resolve()
TEXT = re.compile(r'<text class="(\w+)" x="(.+?)" y="(.+?)" textLength="(.+?)"[^>]*>([^<]+)</text>')


async def picture(run: str | None) -> str:
    app = Cockpit(attach=run)
    try:
        async with app.run_test(size=(200, 50)) as pilot:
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


def portable(svg: str) -> str:
    """Load no font from the network, and place each word so that any font keeps to the grid."""

    def placed(match: re.Match[str]) -> str:
        style, left, y, length, escaped = match.groups()
        text = html.unescape(escaped)
        cell = float(length) / len(text)
        return "".join(
            f'<text class="{style}" x="{float(left) + cell * word.start():.1f}" y="{y}" '
            f'textLength="{cell * len(word[0]):.1f}">{html.escape(word[0])}</text>'
            for word in re.finditer(r"[!-~]+|[─━]{1,10}|\S", text)
        )

    svg = re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    svg = re.sub(r"terminal-\d+-", "t", svg)
    return TEXT.sub(placed, svg)


if __name__ == "__main__":
    limit_threads()
    os.environ.pop("CEBD_RUNS", None)
    given = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        # A copy, so that the picture shows no path but the default one.
        copy = str(shutil.copytree(given, Path("cebd-runs", given.name))) if given else None
        svg = asyncio.run(picture(copy))
        execute(["report", str(next(Path("cebd-runs").iterdir())), "--svg", "figures"])
        shutil.copy("figures/dispatch-1.svg", PICTURE.with_name("dispatch.svg"))
    PICTURE.write_text(portable(svg), encoding="utf-8")
    print(PICTURE)
