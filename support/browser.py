"""A real server on loopback, and a real browser. Benchmarks and screenshots use them too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from playwright.sync_api import expect, sync_playwright

BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
)
FLAGS = ["--enable-unsafe-swiftshader", "--disable-quic", "--disable-background-networking"]
HEADER, ROW = 35, 57  # Of the price list, in pixels.
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def listening(command, port, host="127.0.0.1", **options):
    """Run a server until the block ends."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    try:
        for _ in range(PATIENCE // 50):
            assert process.poll() is None, f"{command} stopped"
            with socket.socket() as probe:
                if probe.connect_ex((host, port)) == 0:
                    break
            time.sleep(0.05)
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def serve(home, *, python=sys.executable, port=None, cwd=None):
    """`rmcore serve` on a workspace. Yields its address."""
    port = port or free_port()
    env = os.environ | {"RMCORE_HOME": str(home), "STREAMLIT_SERVER_HEADLESS": "true"}
    command = [shutil.which("rmcore", path=Path(python).parent), "serve", "--port", str(port)]
    with listening(command, port, env=env, cwd=cwd):
        yield f"http://127.0.0.1:{port}"


@contextmanager
def launch(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=[*FLAGS, *flags])
        yield browser
        browser.close()


class Visitor:
    """One person at a projector-sized window. Given a browser's context, they share its cache."""

    def __init__(self, browser, url, *, scheme="light", height=768):
        self.url, self.outside = url, []
        self.page = browser.new_page()
        self.page.set_viewport_size({"width": 1366, "height": height})
        self.page.emulate_media(color_scheme=scheme)
        self.page.set_default_timeout(PATIENCE)
        self.page.on("request", self._watch)

    def _watch(self, request):
        parts = urlsplit(request.url)
        if parts.scheme in ("http", "https") and parts.hostname != "127.0.0.1":
            self.outside.append(request.url)

    def open(self, name="", **query):
        self.page.goto(f"{self.url}/{name}?{urlencode(query)}")
        self.page.locator("h1").wait_for()
        return self.settle()

    def settle(self):
        """Wait until the page has stopped running, and check that it raised nothing."""
        self.page.wait_for_function(
            """() => {
                const app = document.querySelector('[data-testid=stApp]');
                const busy = app?.dataset.testScriptState !== 'notRunning'
                    || document.querySelector('[data-testid=stSkeleton], [data-stale=true]')
                    || document.querySelector('div[role=img][style*=height]:empty');
                window.quiet = busy ? 0 : (window.quiet ?? 0) + 1;
                return window.quiet > 5 && !(window.quiet = 0);
            }""",
            polling=60,
        )
        assert self.page.get_by_test_id("stException").count() == 0
        return self

    def link(self, title):
        """Open the menu at a page's link."""
        links = self.page.locator("a[data-testid^=stTopNav]").filter(visible=True)
        link = links.filter(has=self.page.get_by_text(title, exact=True))
        for section in self.page.get_by_test_id("stTopNavSection").filter(visible=True).all():
            if link.count():
                break
            self.page.keyboard.press("Escape")
            expect(self.page.get_by_test_id("stTopNavDropdownLink")).to_have_count(0)
            section.click()
            self.page.get_by_test_id("stTopNavDropdownLink").filter(visible=True).first.wait_for()
        return link.first

    def go(self, title):
        self.link(title).click()
        expect(self.page.locator("h1")).to_have_text(title)
        return self.settle()

    def select(self, label, option):
        box = self.page.get_by_test_id("stSelectbox").filter(
            has=self.page.get_by_text(label, exact=True)
        )
        box.get_by_role("combobox").first.click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def click(self, text):
        self.page.get_by_text(text, exact=True).filter(visible=True).first.click()
        return self.settle()

    def press(self, pattern):
        self.page.get_by_role("button", name=re.compile(pattern)).filter(visible=True).first.click()
        return self.settle()

    def tick(self, row, **how):
        """Select a row of the price list, counted from the first in view."""
        grid = self.main.get_by_test_id("stDataFrame").first
        grid.click(position={"x": 16, "y": HEADER + ROW * row + ROW // 2}, **how)
        return self.settle()

    def fill(self, label, value):
        field = self.page.get_by_label(label, exact=True).filter(visible=True).first
        field.fill(str(value))
        field.press("Enter")
        return self.settle()

    def click_cell(self, hover):
        """Click the cell of the first heatmap whose hover starts so."""
        chart = self.charts.first
        chart.scroll_into_view_if_needed()
        x, y = chart.evaluate(
            """(chart, hover) => {
                const rows = chart.data[0].hovertext, {xaxis, yaxis} = chart._fullLayout;
                const row = rows.findIndex(cells => cells.includes(hover));
                return [xaxis._offset + xaxis.l2p(rows[row].indexOf(hover)),
                        yaxis._offset + yaxis.l2p(row)];
            }""",
            hover,
        )
        chart.hover(position={"x": x, "y": y})
        chart.locator(".hovertext").wait_for()
        chart.click(position={"x": x, "y": y})
        return self.settle()

    def upload(self, *paths):
        self.page.locator("input[type=file]").first.set_input_files(paths)
        return self.settle()

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    @property
    def main(self):
        return self.page.get_by_test_id("stMain")

    @property
    def charts(self):
        return self.page.locator(".js-plotly-plot")

    @property
    def answer(self):
        return self.main.locator("h4").first
