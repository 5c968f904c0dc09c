"""The sample datasets, stored like any other on the first start."""

from rmcore.desk import datasets
from rmcore.desk.workspace import Workspace
from rmcore.samples import airline, class_route, hotel, network


def install(workspace: Workspace) -> None:
    """Add the samples that are missing, leaving alone any dataset that has taken their name."""
    taken = {dataset.name for dataset in datasets.datasets(workspace)}
    for module in airline, class_route, hotel, network:
        sample = module.sample()
        if sample.name not in taken:
            datasets.save(workspace, sample.name, sample.tables, hotel=sample.hotel, simulated=True)
    workspace.set("samples installed", True)


def install_once(workspace: Workspace) -> None:
    """Samples that the user has deleted stay deleted."""
    if not workspace.setting("samples installed"):
        install(workspace)
