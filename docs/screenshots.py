"""Take the docs' screenshots by following the tutorial: `python -m docs.screenshots`."""

import tempfile
from pathlib import Path

from playwright.sync_api import Page

from support.browser import Visitor, launch, serve

DOCS = Path(__file__).parent
TO_TOP = "part => (part.style.scrollMarginTop = '70px', part.scrollIntoView())"


def capture(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(1500)  # For the 3D surface, which is drawn after the page settles.
    page.screenshot(path=DOCS / "images" / f"{name}.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as home, serve(home) as url, launch() as browser:
        visitor = Visitor(browser, url).open("elasticity")
        page = visitor.page
        capture(page, "elasticity")
        files = (DOCS.parent / "data" / name for name in ("hotel-reservations.csv", "budget.csv"))
        capture(visitor.go("Data").upload(*files).fill("Dataset", "Tutorial").page, "upload")
        capture(visitor.click("Save").go("On the books").page, "books")
        visitor.go("Prices").click("Confirm the capacity").fill("Your name", "An analyst")
        page.get_by_test_id("stToast").wait_for(state="detached")
        visitor.tick(0).page.get_by_placeholder("Your rate").fill("199")
        capture(page, "prices")
        visitor.press("^Set$").press("^Accept all").press("Download")
        page.get_by_test_id("stToast").last.wait_for(state="detached")
        capture(page, "download")
        page.keyboard.press("Escape")

        visitor.click("Price test")
        visitor.main.get_by_role("tab", name="Price test").evaluate(TO_TOP)
        capture(page, "price-test")
        capture(visitor.go("Stays and groups").page, "network")
        visitor.click("Pin").page.get_by_label("Comment").fill("Keep these nights for long stays.")
        visitor.fill("Your name", "An analyst")

        visitor.go("Meeting pack").click("Build the pack")
        with page.expect_download() as download:
            visitor.click("Pack (HTML)")
        download.value.save_as(pack := Path(home, "pack.html"))
        page.goto(pack.as_uri())
        capture(page, "pack")


if __name__ == "__main__":
    main()
