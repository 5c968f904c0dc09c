from playwright.sync_api import expect

from pages.parts.menu import MENU
from support.browser import serve

PAGES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
WITHOUT_CHARTS = {"decisions", "data", "on_the_books"}


def test_every_page_opens_by_cold_link_on_an_empty_workspace(visit, home):
    assert len(PAGES) == 17
    with serve(home) as url:
        visitor = visit(url)
        for name, title in PAGES.items():
            visitor.open(name)  # A page load starts a session of its own.
            expect(visitor.page.locator("h1")).to_have_text(title)
            expect(visitor.answer).to_be_visible()
            expect(visitor.page.get_by_role("dialog")).to_have_count(0)
            if name not in WITHOUT_CHARTS:
                expect(visitor.charts.first).to_be_visible()
                assert visitor.main.get_by_test_id("stMetric").count() >= 3
                expect(visitor.main).to_contain_text("Simulated")
