"""The sample datasets, stored like any other on the first start."""

from rmcore.samples import airline, choice, class_route, hotel, network, resort
from rmcore.store import datasets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace


def install(workspace: Workspace) -> None:
    """Add the samples that are missing, leaving alone any dataset that has taken their name.

    It is one write, so a second caller waits for the first and finds nothing left to do.
    """
    with workspace.writing() as db:
        taken = {dataset.name for dataset in datasets.datasets(workspace)}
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


if __name__ == "__main__":
    install_once(Workspace())
