"""Take the docs' screenshots by following the tutorial: `python -m docs.screenshots`."""

import tempfile
from pathlib import Path

from playwright.sync_api import Page

from tests.browser.driver import Visitor, launch, serve

DOCS = Path(__file__).parent


def capture(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(1500)  # For the 3D surface, which is drawn after the page settles.
    page.screenshot(path=DOCS / "images" / f"{name}.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as home, serve(home) as url, launch() as browser:
        visitor = Visitor(browser, url).open("elasticity")
        page = visitor.page
        capture(page, "elasticity")
        visitor.go("Data").upload(
            *(DOCS.parent / "data" / f"{n}.csv" for n in ("snapshots", "fares"))
        )
        capture(visitor.fill("Dataset", "Tutorial").page, "upload")
        capture(visitor.click("Save").go("Elasticity").page, "tutorial-elasticity")
        capture(visitor.go("Prices").page, "prices")
        capture(visitor.go("Forecast").page, "forecast")
        visitor.click("Pin").page.get_by_label("Comment").fill("Watch the July departures.")
        visitor.fill("Your name", "An analyst")

        visitor.open(
            "elasticity", elasticity_tab="Bad data", bad_from="2026-03-02", bad_to="2026-03-08"
        )
        page.get_by_label("Your name").fill("An analyst")
        page.get_by_label("Why", exact=True).fill("A strike distorted that week")
        page.get_by_role("button", name="Save decision").scroll_into_view_if_needed()
        capture(page, "decision")
        capture(
            visitor.click("Save decision").open("my_markets", only="Tutorial").page, "my-markets"
        )

        visitor.go("Meeting pack").click("Build the pack")
        with page.expect_download() as download:
            visitor.click("Pack (HTML)")
        download.value.save_as(pack := Path(home, "pack.html"))
        page.goto(pack.as_uri())
        capture(page, "pack")


if __name__ == "__main__":
    main()
