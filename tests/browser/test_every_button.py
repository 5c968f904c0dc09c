"""Every page of the samples opens from a cold link, and each of its buttons does something."""

import shutil

from playwright.sync_api import expect

from pages.parts.menu import HOTEL_TITLES, TITLES
from rmcore.samples import resort
from support.browser import serve

RESORT = {"dataset": resort.NAME, "market": resort.Resort.name}
# Each page as it opens, and a hotel's own views. Data is last: its buttons delete the samples.
VISITS = [(name, {}) for name in TITLES if name != "data"]
VISITS += [("prices", RESORT), ("network", RESORT), ("data", {})]
WITHOUT_CHARTS = {"decisions", "data", "on_the_books"}
KINDS = "stButton", "stDownloadButton", "stFormSubmitButton", "stPopover"
# Marks each button that can be pressed with a name that outlives a rerun, and lists the names.
# Those that stand beside several charts or tables are told apart by their keys.
NAME_THEM = """selector => [...document.querySelectorAll(selector)]
    .filter(button => !button.disabled && button.checkVisibility() && button.offsetWidth)
    .map(button => {
        const label = button.querySelector('p').textContent.replace(/[\\d,]+/g, '#');
        const tab = button.closest('[role=tabpanel]')?.getAttribute('aria-labelledby') ?? '';
        const key = button.closest('[class*=st-key-]')?.className.match(/st-key-\\S+/)[0];
        const repeated = ['Pin', 'CSV', 'Excel'].includes(label);
        return button.dataset.name = repeated ? key : `${label} ${tab.split('-').pop()}`.trim();
    })"""
SEEN = """() => location.href + document.body.innerText + [...document.querySelectorAll(
    '.js-plotly-plot')].map(chart => chart.data?.length) + [...document.querySelectorAll(
    '[aria-pressed], [aria-checked]')].map(it => it.ariaPressed + it.ariaChecked)"""


class Presser:
    def __init__(self, visitor):
        self.visitor = visitor
        self.page = visitor.page
        self.pressed = set()
        self.idle = []

    def names(self):
        dialog = "[role=dialog] " * self.page.get_by_test_id("stDialog").count()
        selector = ", ".join(f"{dialog}[data-testid={kind}] button" for kind in KINDS)
        return self.page.evaluate(NAME_THEM, selector)

    def press_all(self):
        while fresh := [name for name in self.names() if name not in self.pressed]:
            self.press_and_follow(fresh[0])

    def press_and_follow(self, name):
        """Also the buttons that it brings up. One of those may put the others away again."""
        before = set(self.names())
        self.press(name)
        brought_up = [other for other in self.names() if other not in before]
        for other in reversed(brought_up):  # A question ends with Cancel.
            if other not in self.pressed and other not in self.names() and name in self.names():
                self.press(name)
            if other not in self.pressed and other in self.names():
                self.press_and_follow(other)
        if self.page.get_by_role("dialog").count():
            self.page.keyboard.press("Escape")
            expect(self.page.get_by_role("dialog")).to_have_count(0)

    def press(self, name):
        self.pressed.add(name)
        button = self.page.locator(f'button[data-name="{name}"]').filter(visible=True).first
        if button.evaluate("button => !!button.closest('[data-testid=stDownloadButton]')"):
            with self.page.expect_download() as download:
                button.dispatch_event("click")
            assert download.value.path().stat().st_size, name
            self.page.wait_for_timeout(100)  # Chromium drops downloads beyond ten a second.
            return
        before = self.page.evaluate(SEEN)
        button.click()
        if self.visitor.settle().page.evaluate(SEEN) == before:
            self.idle.append((self.page.url, name))

    def press_on_a_row(self):
        """The price list's buttons that wait for a selection."""
        for name in "Accept #", "Keep", "− step", "+ step", "Done", "Set", "Lock":
            if "Keep" not in self.names():
                self.visitor.tick(0)
            assert name in self.names()
            self.press(name)

    def go_through(self):
        """The page and each of its tabs."""
        self.pressed &= {"Pin this view"}  # One dialog serves all pages.
        self.press_all()
        if self.visitor.main.get_by_role("button", name="Lock").count():
            self.press_on_a_row()
        tabs = self.visitor.main.get_by_role("tab")
        for title in tabs.all_inner_texts()[1:]:
            tabs.get_by_text(title, exact=True).first.dispatch_event("click")
            self.visitor.settle()
            self.press_all()


def test_every_page_opens_by_cold_link_and_every_button_does_something(visit, home, run_home):
    assert len(TITLES) == 17
    with serve(shutil.copytree(run_home, home)) as url:
        visitor = visit(url)
        presser = Presser(visitor)
        for name, query in VISITS:
            titles = HOTEL_TITLES if query else TITLES
            visitor.open(name, **query)  # A page load starts a session of its own.
            expect(visitor.page.locator("h1")).to_have_text(titles[name])
            expect(visitor.answer).to_be_visible()
            expect(visitor.page.get_by_role("dialog")).to_have_count(0)
            if name not in WITHOUT_CHARTS:
                expect(visitor.charts.first).to_be_visible()
                assert visitor.main.get_by_test_id("stMetric").count() >= 3
                expect(visitor.main).to_contain_text("Simulated")
            presser.go_through()
            assert len(presser.pressed) >= 2, name
    assert not presser.idle
