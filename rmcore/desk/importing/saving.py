"""Storing an import, as one change that can be undone."""

from collections.abc import Callable, Mapping, Sequence

from rmcore.desk.examining import Attempt, remember
from rmcore.desk.importing.previewing import Choices, Preview, preview
from rmcore.errors import InputError
from rmcore.store import changes, datasets
from rmcore.store.workspace import Workspace


def save(
    workspace: Workspace, shown: Preview, *, confirmed: bool = False, who: str = ""
) -> Preview:
    """Store all of the files, or none. Returns what was done.

    If someone has changed the dataset since it was `shown`, the files are added to what is there
    now. A confirmation then holds only for the same concerns.
    """
    name = shown.dataset.name
    with workspace.changing_files() as db:
        done = shown
        if not _is_current(workspace, shown):
            done = preview(workspace, name, shown.attempts, shown.choices)
        if done.concerns and not (confirmed and done.concerns == shown.concerns):
            text = " ".join(concern.text for concern in done.concerns)
            raise InputError(text, "overwrite", {True: "save it all the same"})
        changes.record(
            db,
            datasets.find_or_add(db, name, done.dataset.hotel, simulated=False),
            done.outcome.contents,
            "import",
            who,
            files=[attempt.upload.name for attempt in done.attempts],
            today=done.today and done.today.isoformat(),
            tally=done.outcome.tally,
            made_dataset=not done.dataset.id,
        )
    for attempt in done.attempts:
        remember(workspace, attempt)
    return done


def store(
    workspace: Workspace,
    name: str,
    attempts: Sequence[Attempt],
    *,
    hotel: bool | None = None,
    joins: Mapping[str, str] | None = None,
    overwrite: bool = False,
    tell: Callable[[str], object] = str,
    currency: str | None = None,
    correct: bool = False,
) -> list[str]:
    """Preview and save at once. `tell` gets each note. Returns the markets that got bookings."""
    shown = preview(workspace, name, attempts, Choices(hotel, joins or {}, currency, correct))
    done = save(workspace, shown, confirmed=overwrite)
    for note in done.notes:
        tell(note)
    return done.booked


def _is_current(workspace: Workspace, shown: Preview) -> bool:
    if (dataset := datasets.find(workspace, shown.dataset.name)) is None:
        return not shown.dataset.id
    stored = datasets.contents(workspace, dataset).stored
    return dataset == shown.dataset and stored == shown.outcome.contents.stored
