"""How quick the dashboard is in a real browser, on the samples."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import typer
from playwright.sync_api import Browser, expect

from benchmarks.measure import report
from pages.parts.menu import MENU
from rmcore.samples.airline import MARKETS
from support.browser import Visitor, free_port, launch, listening, serve

TITLES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
# For each page, controls to change: a label to click, or a box and its new value.
CONTROLS: dict[str, list[tuple[str, str] | str]] = {
    "Elasticity": [("Weekday", "Fri"), "Time", "Contour", "Percent of peak"],
    "Prices": ["Only those over 15% off", ("Cluster", "NoMinStay"), ("Cluster", "MinStay")],
    "BDAF": ["Show BCVs", ("Weekday", "Tue"), "Date", "Table"],
    "Competitors": ["All 14 regressions", "What if", ("Stay night", "Sun 31 May 2026")],
    "Sales": [("By", "Weekday"), ("Measure", "Load factor"), "Booking curves"],
    "Forecast": [("Flight", "LH1102"), "Alerts", "Accuracy"],
    "On the books": [("Pickup since", "A week ago"), "Calendar"],
    "True demand": [("By", "DbD"), "What drives demand"],
    "Choice": ["What if I close", "Seasons"],
    "Protection": [("Departures", "Fri"), "By weekday"],
    "Network": [("Route", "ZRH-MUC"), ("Class", "M")],
    "Simulation": ["Sales mix", "Bid prices"],
    "Shortlist": [("Confidence", "90%"), ("Measure", "Revenue")],
    "My markets": ["All figures", "Starred", "All markets"],
}
BY_MARKET = "Elasticity", "Prices", "BDAF", "Sales", "Forecast", "True demand", "Simulation"


# A change is one to the page's elements, or a drawing on a canvas. A table also keeps unseen
# elements inside its canvas, which it updates after a pause.
STOPWATCH = """
for (const kind of ['pointerup', 'keydown'])
    addEventListener(kind, event => window.acted = event.timeStamp, true);
let waiting = false;
function note() {
    window.changed = performance.now();
    if (!waiting) requestAnimationFrame(() => setTimeout(() => {
        [window.changed, waiting] = [performance.now(), false];
    }));
    waiting = true;
}
new MutationObserver(changes => changes.some(({target}) =>
    target.closest?.('[data-testid=stMain]') && !target.closest('canvas')) && note()
).observe(document, {subtree: true, childList: true, attributeFilter: ['data-stale']});
for (const [{prototype}, name] of
        [[CanvasRenderingContext2D, 'fillText'], [WebGLRenderingContext, 'drawArrays']]) {
    const draw = prototype[name];
    prototype[name] = function (...values) { note(); return draw.apply(this, values) };
}
"""
# The rival: the least that a Streamlit page with a control, a chart and a table can be.
BARE = """
import pandas as pd, streamlit as st
frame = pd.DataFrame({"y": range(int(st.selectbox("Rows", ["20", "30", "40"])))})
st.title("Bare")
st.plotly_chart({"data": [{"y": frame["y"]}]})
st.dataframe(frame)
"""


def response(visitor: Visitor) -> float:
    """Seconds from the last click or key until the page's last change is painted."""
    visitor.page.wait_for_function("performance.now() - window.changed > 600", polling=100)
    return visitor.page.evaluate("window.changed - window.acted") / 1000


def stopwatch(browser: Browser, url: str) -> Visitor:
    visitor = Visitor(browser, url)
    visitor.page.add_init_script(STOPWATCH)
    return visitor


@contextmanager
def serve_bare(folder: str, port: int) -> Iterator[str]:
    Path(folder, "bare.py").write_text(BARE)
    options = [f"--server.port={port}", "--server.headless=true", "--server.address=127.0.0.1"]
    options += ["--browser.gatherUsageStats=false", "--runner.postScriptGC=false"]
    options += ["--logger.level=error"]
    with listening([sys.executable, "-m", "streamlit", "run", f"{folder}/bare.py", *options], port):
        yield f"http://127.0.0.1:{port}"


def first_chart(visitor: Visitor, server: AbstractContextManager[str], page: str) -> float:
    """Seconds from launching the command to a chart on the screen."""
    start = time.perf_counter()
    with server as url:
        visitor.page.goto(f"{url}/{page}")
        visitor.page.wait_for_function("document.querySelector('.js-plotly-plot')", polling=50)
        seconds = time.perf_counter() - start
        visitor.settle().page.goto("about:blank")
    return seconds


def launches(browser: Browser, repeats: int = 3) -> None:
    """A very first launch has an empty workspace, and a browser that has never seen the app."""
    apps = {
        "My markets": (serve, ""),
        "Elasticity": (serve, "elasticity"),
        "Bare": (serve_bare, ""),
    }
    seconds: dict[str, list[list[float]]] = {name: [] for name in apps}
    for _, (name, (start, page)) in product(range(repeats), apps.items()):
        visitor, port = Visitor(browser, ""), free_port()
        with tempfile.TemporaryDirectory() as folder:
            seconds[name].append(
                [first_chart(visitor, start(folder, port=port), page) for _ in "12"]
            )
        visitor.page.close()
    table = []
    for name, runs in seconds.items():
        for launch_kind, each, bare in zip(
            ("very first", "later"), np.transpose(runs), np.transpose(seconds["Bare"]), strict=True
        ):
            row = {"median s": median(each), "slowest s": max(each), "× bare": median(each / bare)}
            table.append({"page": name, "launch": launch_kind} | row)
    report("From the command to the first chart", table)


def bare_control(browser: Browser) -> float:
    with tempfile.TemporaryDirectory() as folder, serve_bare(folder, free_port()) as url:
        visitor = stopwatch(browser, url).open()
        seconds = [response(visitor.select("Rows", rows)) for rows in ("30", "40", "20") * 3]
        visitor.page.close()
    return median(seconds)


def one_visitor(browser: Browser, url: str, bare: float) -> None:
    visitor, table = stopwatch(browser, url).open(), []
    titles = [*list(TITLES.values())[1:], "My markets"]
    first = [response(visitor.go(title)) for title in titles]
    again = [response(visitor.go(title)) for title in titles]
    for title, *seconds in zip(titles, first, again, strict=True):
        table.append(
            dict(zip(("page", "first visit s", "later s"), (title, *seconds), strict=True))
        )
    report(f"Page switches: medians {median(first):.2f} s and {median(again):.2f} s", table)
    table = []
    for title, controls in CONTROLS.items():
        visitor.go(title)
        for control in controls:
            visitor.click(control) if isinstance(control, str) else visitor.select(*control)
            table.append({"page": title, "control": str(control), "seconds": response(visitor)})
    usual = median(row["seconds"] for row in table)
    surface = median(row["seconds"] for row in table if row["page"] == "Elasticity")
    report(f"Control changes: median {usual:.2f} s, and on Elasticity {surface:.2f} s", table)
    print(f"× the bare app's {bare:.2f} s: {usual / bare:.2f}, and {surface / bare:.2f}")
    visitor.page.close()


def ten_visitors(browser: Browser, url: str, rounds: int) -> None:
    """Each has a market, a new one every round. All ask for a page before any is waited for."""
    server = next(p for p in psutil.Process().children() if "serve" in p.cmdline())
    visitors = [Visitor(browser, url) for _ in range(10)]
    table, answers = [], {}
    for number in range(1, rounds + 1):
        own = [MARKETS[(n + number) % len(MARKETS)].name for n in range(10)]
        for visitor, market in zip(visitors, own, strict=True):
            visitor.open("network", dataset="Sample airline", market=market)
        for title in TITLES.values():
            for link in [visitor.link(title) for visitor in visitors]:
                link.click()
            for visitor, market in zip(visitors, own, strict=True):
                expect(visitor.page.locator("h1")).to_have_text(title)
                answer = visitor.settle().answer.inner_text()
                if title in BY_MARKET:
                    assert visitor.query["market"] == market
                    assert answers.setdefault((title, market), answer) == answer
        table.append({"round": number, "server MB": server.memory_info().rss / 2**20})
    report("Ten visitors on every page: no errors, and each saw their own market", table)


def main(starts: bool = True, clicks: bool = True, rounds: int = 3) -> None:
    with launch() as browser:
        if starts:
            launches(browser)
        with tempfile.TemporaryDirectory() as folder, serve(folder) as url:
            if clicks:
                one_visitor(browser, url, bare_control(browser))
            if rounds:
                ten_visitors(browser, url, rounds)


if __name__ == "__main__":
    typer.run(main)
