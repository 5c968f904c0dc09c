"""How quick the dashboard is in a real browser, on the samples."""

import tempfile
import time
from statistics import median

import psutil
import typer
from playwright.sync_api import Browser

from benchmarks.measure import report
from pages.parts.menu import MENU
from rmcore.samples.airline import MARKETS
from tests.browser.driver import Visitor, free_port, launch, serve

TITLES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
# For each page, controls to change: a label to click, or a box and its new value.
CONTROLS: dict[str, list[tuple[str, str] | str]] = {
    "Elasticity": ["Contour", ("Weekday", "Fri"), "Time", "Percent of peak", "Corner", "DbD"],
    "BDAF": ["Show BCVs", ("Weekday", "Tue"), "Date", "Table"],
    "Forecast": ["Calendar", "Booking curve", "Accuracy"],
    "My markets": ["All figures", "Starred", "All markets"],
}


def response(visitor: Visitor) -> float:
    """Seconds from the last click or key until the page's last change is painted."""
    visitor.page.wait_for_function("performance.now() - window.changed > 600")
    return visitor.page.evaluate("window.changed - window.acted") / 1000


def stopwatch(browser: Browser, url: str) -> Visitor:
    visitor = Visitor(browser, url)
    visitor.page.add_init_script(
        """for (const kind of ['pointerup', 'keydown'])
               addEventListener(kind, event => window.acted = event.timeStamp, true);
           new MutationObserver(changes => {
               if (changes.some(change => change.target.closest?.('[data-testid=stMain]')))
                   window.changed = performance.now(), requestAnimationFrame(
                       () => setTimeout(() => window.changed = performance.now()));
           }).observe(document, {
               subtree: true, childList: true, attributeFilter: ['data-stale']
           });"""
    )
    return visitor


def first_chart(visitor: Visitor, folder: str, port: int, page: str) -> float:
    """Seconds from launching the command to a chart on the screen."""
    start = time.perf_counter()
    with serve(folder, port=port) as url:
        visitor.page.goto(f"{url}/{page}")
        visitor.page.wait_for_function("document.querySelector('.js-plotly-plot')", polling=20)
        seconds = time.perf_counter() - start
        visitor.settle().page.goto("about:blank")
    return seconds


def launches(browser: Browser) -> None:
    table = []
    for page in "elasticity", "my_markets":
        visitor, port = Visitor(browser, ""), free_port()  # One browser, as a user has.
        with tempfile.TemporaryDirectory() as folder:
            first, *later = (first_chart(visitor, folder, port, page) for _ in range(4))
        table.append({"page": page, "very first s": first, "later, median s": median(later)})
    report("From the command to the first chart", table)


def one_visitor(browser: Browser, url: str) -> None:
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
    report(f"Control changes: median {median(row['seconds'] for row in table):.2f} s", table)
    visitor.page.context.close()


def ten_visitors(browser: Browser, url: str, rounds: int) -> None:
    """Each keeps to a market of their own. All ten ask for a page before any is waited for."""
    server = next(p for p in psutil.Process().children() if "serve" in p.cmdline())
    visitors = [Visitor(browser, url) for _ in range(10)]
    own = [MARKETS[n % len(MARKETS)] for n in range(10)]
    for visitor, market in zip(visitors, own, strict=True):
        # The contour view, since ten 3D surfaces without a graphics card would time the browser.
        visitor.open("elasticity", dataset="Sample airline", market=market.name, view="Contour")
    table = []
    for number in range(1, rounds + 1):
        for title in "Prices", "Forecast", "Simulation":
            for link in [visitor.link(title) for visitor in visitors]:
                link.click()
            for visitor, market in zip(visitors, own, strict=True):
                visitor.settle()
                assert visitor.query["market"] == market.name
                assert visitor.answer.is_visible()
        table.append({"round": number, "server MB": server.memory_info().rss / 2**20})
    report("Ten visitors: no errors, and each kept their own market", table)


def main(rounds: int = 3, timings: bool = True) -> None:
    with launch() as browser:
        if timings:
            launches(browser)
        with tempfile.TemporaryDirectory() as folder, serve(folder) as url:
            if timings:
                one_visitor(browser, url)
            if rounds:
                ten_visitors(browser, url, rounds)


if __name__ == "__main__":
    typer.run(main)
