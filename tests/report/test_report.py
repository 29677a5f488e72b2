"""`cebd report`, on real runs and in a real browser."""

import base64
import html
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.runs.support import CASE, FORMAT_1, QUICK, contents, rows_of

HOSTILE = "_<img src=x>$x^$&é"
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
INSPECTOR = """<iframe src="page.html" width=1000 height=800></iframe><script>
onload = () => {
  const page = frames[0].document, all = what => [...page.querySelectorAll(what)];
  document.body.textContent = JSON.stringify({
    requests: frames[0].performance.getEntriesByType("resource").map(entry => entry.name),
    foreign: all("img, script, iframe, object").length,
    sizes: all("figure svg").map(svg => svg.getBoundingClientRect().height),
    cells: all("td").map(cell => cell.textContent),
    labels: all("svg text").map(text => text.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.fixture
def run(cebd):
    """The starter case, with a technology whose name is markup and a formula."""
    assert cebd("new", "case").status == 0
    table = Path("case/renewables.csv")
    table.write_text(table.read_text().replace(",solar,", f",{HOSTILE},"), encoding="utf-8")
    flags = ("--periods", 4, "--hours", 12, "--groups", 2, "--policy", "price", "--relax")
    assert cebd("run", "case", *flags, "--method", "adapt-g-s", "--out", "run").status == 0
    return Path("run")


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", Path(page).read_text(encoding="utf-8")))


def test_a_run_s_page_has_its_results_its_figures_and_a_command_that_reproduces_it(cebd, run):
    before = contents(run)
    result = cebd("report", run, "--svg", "figures")
    assert (result.status, result.out.strip()) == (0, "run.html")
    assert contents(run) == before
    page, text = Path("run.html").read_text(encoding="utf-8"), text_of("run.html")
    end = json.loads((run / "events.jsonl").read_text().splitlines()[-1])
    assert f"{end['lower_bound']:,.0f}" in text and f"{end['upper_bound']:,.0f}" in text
    assert "synthetic" in text and "<img" not in page
    assert not re.search(r"""(src|href)=["'](?!#|data:)|url\((?!#)""", page)
    sun = sum(
        float(r["output_mwh"])
        for r in rows_of(run / "results/generation.csv")
        if r["technology"] == HOSTILE
    )
    assert re.search(rf"{re.escape(HOSTILE)}\s+{sun / 1e6:,.2f}\s", text)

    saved = dict(re.findall(r'download="(.+?)" href="data:image/svg\+xml;base64,(.+?)"', page))
    assert {"capacity.svg", "dispatch-1.svg", "price-duration.svg", "clusters.svg"} < saved.keys()
    for name, data in saved.items():
        assert base64.b64decode(data) == Path("figures", name).read_bytes()
        assert ElementTree.parse(Path("figures", name)).getroot().tag.endswith("svg")

    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    again = cebd(*command[1:], "--json").json()
    assert (again["upper_bound"], again["iterations"]) == (end["upper_bound"], end["iterations"])

    shutil.rmtree("case")
    result = cebd("report", run)
    assert result.status == 0 and "no longer at" in result.err
    assert "operation cannot be shown" in text_of("run.html") and HOSTILE in text_of("run.html")


@pytest.mark.skipif(not CHROMIUM, reason="no Chromium or Chrome on the PATH")
def test_a_browser_draws_the_page_and_fetches_nothing(cebd, run, tmp_path):
    assert cebd("report", run, "--out", "page.html").status == 0
    (tmp_path / "inspector.html").write_text(INSPECTOR)
    quiet = (
        "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
    )
    command = [
        *(CHROMIUM, "--headless", "--disable-gpu", "--no-first-run", *quiet.split()),
        *["--no-sandbox"] * (os.geteuid() == 0),
        *(f"--user-data-dir={tmp_path / 'profile'}", "--allow-file-access-from-files"),
        *("--dump-dom", (tmp_path / "inspector.html").as_uri()),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["requests"], seen["foreign"], seen["overflow"]) == ([], 0, 0)
    assert len(seen["sizes"]) >= 8 and min(seen["sizes"]) > 100
    assert HOSTILE in seen["cells"] and HOSTILE in seen["labels"]


def test_a_released_run_of_a_problem_without_hours_shows_what_it_has(cebd):
    assert cebd("report", FORMAT_1 / "run", "--out", "old.html").status == 0
    text = text_of("old.html")
    assert "The dearest subproblem is" in text and "The bounds and their gap" in text
    assert "synthetic" not in text


def test_a_sweep_gives_the_comparison(cebd):
    grid = ("--method", "multi-cut,adapt-g-s", "--groups", "2,3", "--workers", 1)
    assert cebd("sweep", CASE, *grid, "--out", "sweep").status == 0
    assert cebd("report", "sweep", "--svg", "figures").status == 0
    assert {path.name for path in Path("figures").iterdir()} == {
        "times.svg",
        "gaps.svg",
        "groups.svg",
    }
    text = text_of("comparison.html")
    assert "3 runs of plants" in text and "adapt-g-s groups=3" in text


def test_bad_arguments_are_refused_before_any_work(cebd):
    assert cebd("run", CASE, *QUICK, "--max-iterations", 1, "--out", "run").status == 3
    for words, cause in {
        ("nowhere",): "is not a run",
        ("run", "--out", "run/manifest.json"): "must end in .html",
        ("run", "--out", "missing/page.html"): "there is no folder",
        ("run", "--svg", "run/manifest.json"): "cannot make the folder",
        ("run", FORMAT_1 / "run", "--case", CASE): "needs a single run",
    }.items():
        result = cebd("report", *words)
        assert (result.status, cause in result.err) == (2, True), result.err
    assert not list(Path().glob("*.html"))
