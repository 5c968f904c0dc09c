"""Install as a user would, and use the result from another folder: `make check-install`."""

import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

from support.browser import Visitor, launch, serve

ROOT = Path(__file__).parents[1]


def pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "--quiet", *arguments], check=True)


def lower_bounds(path):
    """Write constraints that hold each dependency at the oldest version that we claim."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = [line.partition(",")[0].replace(">=", "==") for line in project["dependencies"]]
    path.write_text("\n".join(oldest))
    return path


def awkward_workbook(path):
    """The example's snapshots, beside a number that is too large for its format of time."""
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        rows = pd.read_csv(ROOT / "data" / "snapshots.csv").assign(phone=351912345678)
        rows.to_excel(writer, sheet_name="Bookings", index=False)
        last = rows.shape[1] - 1
        duration = writer.book.add_format({"num_format": "[h]:mm"})
        writer.sheets["Bookings"].write_number(1, last, 351912345678, duration)
    return path


def check(source, constraints, export, folder):
    builder = venv.EnvBuilder(with_pip=True)
    builder.create(folder / "env")
    python = builder.ensure_directories(folder / "env").env_exe
    pip(python, "install", "--constraint", constraints, source)
    with serve(folder / "home", python=python, cwd=folder) as url, launch() as browser:
        visitor = Visitor(browser, url).open("data").upload(export)
        visitor.click("Save").go("Elasticity")
        expect(visitor.charts).to_have_count(2)
        expect(visitor.page.locator("html")).to_have_css("font-size", "14px")  # The theme shipped.
        assert visitor.query["dataset"] == "snapshots" and not visitor.outside
        with visitor.open("network", dataset="snapshots").page.expect_download():
            visitor.click("Template: legs.csv")
        with visitor.go("Meeting pack").click("Build the pack").page.expect_download() as pack:
            visitor.click("Pack (HTML)")
        assert b"ZRH-MUC" in pack.value.path().read_bytes()
        with visitor.page.expect_download() as tables:
            visitor.click("Tables (Excel)")
        assert zipfile.is_zipfile(tables.value.path())
    print(f"Installed and used: {source}, with {constraints.name}")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        assert not [name for name in zipfile.ZipFile(wheel).namelist() if "secrets" in name]
        oldest = lower_bounds(folder / "lower-bounds.txt")
        check(wheel, oldest, awkward_workbook(folder / "snapshots.xlsx"), folder / "wheel")
        tested = ROOT / "requirements.txt"
        check(f"git+{ROOT.as_uri()}", tested, ROOT / "data" / "snapshots.csv", folder / "git")


if __name__ == "__main__":
    main()
