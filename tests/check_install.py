"""Install as a user would, and use the result from another folder: `make check-install`."""

import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import Visitor, launch, serve

ROOT = Path(__file__).parents[1]


def pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "--quiet", *arguments], check=True)


def check(source, folder):
    builder = venv.EnvBuilder(with_pip=True)
    builder.create(folder / "env")
    python = builder.ensure_directories(folder / "env").env_exe
    pip(python, "install", "--constraint", ROOT / "requirements.txt", source)
    with serve(folder / "home", python=python, cwd=folder) as url, launch() as browser:
        visitor = Visitor(browser, url).open("data").upload(ROOT / "data" / "snapshots.csv")
        visitor.click("Save").go("Elasticity")
        expect(visitor.charts).to_have_count(2)
        expect(visitor.page.locator("html")).to_have_css("font-size", "14px")  # The theme shipped.
        assert visitor.query["dataset"] == "snapshots" and not visitor.outside
        with visitor.open("network", dataset="snapshots").page.expect_download():
            visitor.click("Template: legs.csv")
        with visitor.go("Meeting pack").click("Build the pack").page.expect_download() as pack:
            visitor.click("Pack (HTML)")
        assert b"ZRH-MUC" in pack.value.path().read_bytes()
    print(f"Installed and used: {source}")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        assert not [name for name in zipfile.ZipFile(wheel).namelist() if "secrets" in name]
        check(wheel, folder / "wheel")
        check(f"git+{ROOT.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
