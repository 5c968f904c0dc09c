"""The daily loop without a person: run, write the prices, and accept them."""

from dataclasses import dataclass
from pathlib import Path

from rmcore.desk import runs
from rmcore.desk.prices import sending, stored
from rmcore.desk.prices.worklist import Worklist
from rmcore.desk.reports import exports
from rmcore.errors import InputError
from rmcore.store import datasets, decided_prices, files
from rmcore.store.workspace import Workspace

DOWNLOADS = {"long": sending.long_sheet, "grid": sending.grid_sheet}


@dataclass(frozen=True)
class Exported:
    rows: int
    accepted: int
    faults: list[str]  # For each market that has no list, why.


def export(
    workspace: Workspace, name: str, out: Path, sheet: str, accepter: str | None, changes: bool
) -> Exported:
    """Nothing is accepted or counted as sent unless the file was written."""
    exports.require_ending(out)
    if (dataset := datasets.find(workspace, name)) is None:
        raise datasets.missing(workspace, name)
    due = [status for status in stored.with_prices(runs.statuses(workspace), dataset) if status.due]
    list(runs.run(workspace, due))
    statuses = stored.with_prices(runs.statuses(workspace), dataset)
    if not statuses:
        raise InputError(f"{name} has no bookings with dates and prices, so it has no price list.")
    lists = stored.price_lists(workspace, statuses)
    faults = stored.faults(statuses, lists)
    if not lists:
        raise InputError(" ".join(faults))
    worklist = Worklist.of(workspace, [status.market for status in statuses], lists)
    accepted = worklist.accept(sending.undecided(worklist) if accepter else worklist.table[:0])

    sent = None
    if sheet in DOWNLOADS:
        sent = sending.to_send(workspace, worklist.after(accepted), changes=changes)
        table = DOWNLOADS[sheet](worklist, sent)
    else:
        table = sending.advice_sheet(worklist)
    files.write({out: exports.by_ending(out, "Prices", table)})

    outcome = worklist.save(workspace, accepted, accepter or "")
    if sent is not None:
        decided_prices.mark_sent(workspace, dataset, sent)
    late = [f"Decided meanwhile, and not as in the file: {row}" for row in outcome.overtaken]
    return Exported(len(table), outcome.saved, faults + late)
