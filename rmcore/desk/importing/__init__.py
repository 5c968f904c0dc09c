"""From the files that a user hands over to a dataset: what they would change, and saving it."""

from rmcore.desk.examining import Attempt, Upload, examine
from rmcore.desk.importing.destination import Destination, destinations, proposed_dataset
from rmcore.desk.importing.previewing import Choices, Preview, is_hotel, preview
from rmcore.desk.importing.saving import save, store

__all__ = [
    "Attempt",
    "Choices",
    "Destination",
    "Preview",
    "Upload",
    "destinations",
    "examine",
    "is_hotel",
    "preview",
    "proposed_dataset",
    "save",
    "store",
]
