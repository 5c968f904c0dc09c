"""The sample datasets, stored like any other on the first start."""

from contextlib import suppress

from rmcore.errors import InputError
from rmcore.samples import airline, choice, class_route, hotel, network, resort
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace


def install(workspace: Workspace) -> None:
    """Add the samples that are missing or damaged. Other data that has their name is left alone.

    It is one write, so a second caller waits for the first and finds nothing left to do.
    """
    with workspace.changing_files() as db:
        taken = {dataset.name for dataset in datasets.datasets(workspace)} - _damaged(workspace)
        for module in airline, choice, class_route, hotel, network, resort:
            if module.NAME not in taken:
                sample = module.sample()
                dataset = datasets.find_or_add(db, module.NAME, sample.hotel, simulated=True)
                priced = [
                    rows.assign(currency=sample.currency)
                    for rows in sample.tables.get("snapshots", ())
                ]
                datasets.write(workspace, db, dataset, sample.tables | {"snapshots": priced})
        db.execute("REPLACE INTO settings VALUES (?, 'true')", (SAMPLES_INSTALLED,))


def install_once(workspace: Workspace) -> None:
    """Samples that the user has deleted stay deleted."""
    if not workspace.setting(SAMPLES_INSTALLED):
        install(workspace)


def _damaged(workspace: Workspace) -> set[str]:
    return {m.dataset.name for m in markets(workspace) if m.dataset.simulated and m.faults()}


if __name__ == "__main__":
    with suppress(InputError):  # The first page tries again, and says what is wrong.
        install_once(Workspace())
