"""The sample datasets, stored like any other on the first start."""

from importlib import import_module
from importlib.util import find_spec

from rmcore.desk import datasets
from rmcore.desk.workspace import Workspace

MODULES = [f"rmcore.samples.{name}" for name in ("airline", "class_route", "hotel", "network")]


def install(workspace: Workspace) -> None:
    """Add the samples that are missing, leaving alone any dataset that has taken their name."""
    taken = {dataset.name for dataset in datasets.datasets(workspace)}
    for module in filter(find_spec, MODULES):
        sample = import_module(module).sample()
        if sample.name not in taken:
            datasets.save(workspace, sample.name, sample.tables, hotel=sample.hotel, simulated=True)
    workspace.set("samples installed", True)


def install_once(workspace: Workspace) -> None:
    """Samples that the user has deleted stay deleted."""
    if not workspace.setting("samples installed"):
        install(workspace)
