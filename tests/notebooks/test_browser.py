"""The explorer in real JupyterLab, and the report, in headless Chromium.

Screenshots go to build/screenshots.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import subprocess
import sys

import pytest
from documents import documents
from helpers import ROOT, wait_until
from playwright.sync_api import expect, sync_playwright
from report import write_report

from cellfree_energy.bundle.claims import CLAIMS

pytestmark = pytest.mark.browser
SHOTS = ROOT / "build/screenshots"
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    names = os.getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"
    found = [path for name in names if name and (path := shutil.which(name))]
    assert found, "install Chromium, or give its path as CHROMIUM"
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{one}" for one in QUIET)]
        browser = playwright.chromium.launch(executable_path=found[0], args=flags)
        yield browser.new_page(viewport={"width": 1400, "height": 900})
        browser.close()


@pytest.fixture
def lab_url(tmp_path):
    shutil.copy(ROOT / "notebooks/explorer.ipynb", tmp_path)
    token = secrets.token_hex()
    homes = "CONFIG_DIR", "DATA_DIR", "RUNTIME_DIR"
    env = os.environ | {f"JUPYTER_{name}": str(tmp_path / ".home" / name) for name in homes}
    options = [
        *("--no-browser", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *(["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=env | {"JUPYTER_TOKEN": token}) as server:
        try:
            wait_until(lambda: list(tmp_path.rglob("jpserver-*-open.html")))
            port = json.loads(next(tmp_path.rglob("jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/explorer.ipynb?token={token}"
        finally:
            server.terminate()


def test_explorer_follows_its_controls(page, lab_url):
    page.goto(lab_url)
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    picture, table = page.locator(".explorer img"), page.locator(".explorer .widget-html").first
    saved_picture = page.locator(".jp-RenderedImage img")
    saved_table = page.locator(".jp-OutputArea .jp-RenderedHTML")
    expect(table).to_contain_text("Search (ours)")
    expect(page.locator(".widget-slider").first).to_be_in_viewport()
    expect(page.get_by_text("transmits (µW)").filter(visible=True)).to_have_count(1)
    expect(saved_picture).to_be_hidden()

    def pixels():
        return hashlib.sha256(picture.screenshot()).digest()

    def drag(label, distance):
        handle = page.locator(".widget-slider", has_text=label).locator(".noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + distance, box["y"] + 5, steps=5)
        page.mouse.up()

    before, numbers = pixels(), table.text_content()
    drag("RSI (dB)", 60)
    expect(table).not_to_have_text(numbers)
    wait_until(lambda: pixels() != before)
    page.screenshot(path=SHOTS / "explorer.png")

    drag("Rate", 200)
    expect(table).to_contain_text("infeasible, an outage. No user powers")
    page.get_by_label("Method").select_option(label="Algorithm 1 (paper)")
    expect(table).to_contain_text("The network may still be feasible")
    page.screenshot(path=SHOTS / "explorer_outage.png")

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    expect(saved_table).to_contain_text("The network may still be feasible")
    expect(saved_picture).to_be_visible()
    page.screenshot(path=SHOTS / "explorer_reopened.png")

    expect(page.get_by_text("| Idle")).to_be_visible()
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(table).to_have_text(numbers)
    drag("RSI (dB)", 60)
    expect(table).not_to_have_text(numbers)
    page.evaluate(
        "(w => w.activeCellIndex = w.widgets.length - 1)(jupyterapp.shell.currentWidget.content)"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-cell')")
    expect(table).to_have_text(numbers)  # the result follows the controls back to their start

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.reload()  # this time the kernel lives on
    expect(table).to_have_text(numbers)
    before = pixels()
    drag("Rate", 200)
    expect(table).to_contain_text("infeasible, an outage")
    wait_until(lambda: pixels() != before)
    expect(saved_table).to_be_hidden()
    page.screenshot(path=SHOTS / "explorer_reloaded.png")


def test_report_opens_offline_with_its_equations_and_links(page, tmp_path):
    start = write_report(ROOT, tmp_path)
    page.context.set_offline(True)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    reached, waiting = set(), {start}
    while waiting:
        reached.add(path := waiting.pop())
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for link in page.evaluate("[...document.links].map(a => a.getAttribute('href'))"):
            name, _, fragment = link.partition("#")
            target = (tmp_path / name if name else path).read_bytes()
            assert not fragment or f'id="{fragment}"'.encode() in target, link
            waiting |= {tmp_path / name} - reached if name.endswith(".html") else set()
        widths = page.evaluate("[...document.querySelectorAll('table')].map(t => t.offsetWidth)")
        assert max(widths, default=0) <= page.evaluate(
            "document.querySelector('.cell').clientWidth"
        )
    sources = [*documents(ROOT), ROOT / "figures/README.md", *ROOT.glob("notebooks/*.ipynb")]
    sources += ROOT.glob("notebooks/studies/*.ipynb")
    names = {"-".join(source.relative_to(ROOT).parts) + ".html" for source in sources}
    assert reached == set(tmp_path.glob("*.html")) >= {tmp_path / name for name in names}
    assert "def algorithm1" in re.sub(
        "<.*?>", "", next(tmp_path.glob("*paper.py.html")).read_text()
    )
    assert all(url.startswith(("file:", "data:")) for url in asked)

    page.goto((tmp_path / "notebooks-walkthrough.ipynb.html").as_uri())
    bold = page.locator("math[display=block] [mathvariant=bold]").first
    assert bold.evaluate("letter => getComputedStyle(letter).fontWeight") == "700"
    bold.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / "report_equation.png")

    page.goto(start.as_uri())
    assert "independent reproduction" in page.inner_text("main")
    page.screenshot(path=SHOTS / "report_overview.png")
    page.get_by_role("link", name="Notebooks", exact=True).click()
    page.get_by_role("link", name="battery_vs_rsi").click()
    assert page.locator("math[display=block] msup").first.bounding_box()["height"] > 5
    assert page.locator(".output_png img").count() == 1
    assert "on 500 networks" in (text := page.inner_text("main")) or "from 500 networks" in text
    assert "\\sigma" not in page.inner_text("main")
    page.screenshot(path=SHOTS / "report_notebook.png", full_page=True)
    page.get_by_role("link", name="The paper's claims", exact=True).click()
    verdicts = page.locator("table", has=page.locator("th:text-is('verdict')"))
    assert verdicts.locator("tbody tr").count() == len(CLAIMS)
    page.screenshot(path=SHOTS / "report_claims.png")
