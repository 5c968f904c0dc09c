"""An import that is still being answered. The Data page keeps one for each visitor."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from rmcore.desk import examining
from rmcore.desk.examining import Attempt, Upload
from rmcore.desk.importing.destination import Destination, destinations, proposed_dataset
from rmcore.desk.importing.previewing import Choices, Preview, preview
from rmcore.errors import InputError
from rmcore.reading.reader import stem
from rmcore.reading.recognise import Plan
from rmcore.store import changes, datasets
from rmcore.store.workspace import Workspace

T = TypeVar("T")
Columns = Mapping[str, str | None]


@dataclass
class FileDraft:
    """A file, and what the user has said of it."""

    id: str
    name: str
    content: bytes = field(repr=False)
    columns: dict[str, str | None] = field(default_factory=dict)
    answers: dict[str, Any] = field(default_factory=dict)
    proposed: dict[str, str | None] = field(default_factory=dict)  # Columns, until confirmed.
    times_forgotten: int = 0

    @property
    def upload(self) -> Upload:
        return Upload(self.name, self.content, dict(self.columns), dict(self.answers))

    def answer(self, keyword: str, value: object) -> None:
        """None takes the answer back."""
        self.answers[keyword] = value
        if value is None:
            del self.answers[keyword]
        if keyword in ("encoding", "sheet"):  # The headers may be others now.
            self.columns = {}

    def set_statuses(self, meanings: Mapping[str, str | None]) -> None:
        told = self.answers.get("statuses", {}) | dict(meanings)
        self.answers["statuses"] = {word: meaning for word, meaning in told.items() if meaning}

    def choose_layout(self, layout: str) -> None:
        self.answers["layout"] = layout
        self.columns = {}
        self.proposed = {}

    def correct(self, plan: Plan, current: Columns, name: str, header: str | None) -> None:
        """Give a field another column, in a file that has been read."""
        if name in current:  # A "Price" that was read as the total must not come back as the price.
            self.columns |= _moved(plan.columns, name, current[name])
        self.columns |= _moved(current, name, header)
        self.answers["layout"] = plan.layout.name
        self.answers.pop("confirmed", None)

    def mapping(self, plan: Plan) -> dict[str, str]:
        """As it stands while a question about the columns is open."""
        columns = plan.columns | plan.guesses | self.proposed
        return {name: header for name, header in columns.items() if header}

    def propose(self, plan: Plan, name: str, header: str | None) -> None:
        self.proposed |= _moved(self.mapping(plan), name, header)

    def confirm(self, plan: Plan, dismissed: Iterable[str]) -> None:
        """`dismissed` are the doubtful columns that hold nothing that counts."""
        unused = {plan.doubts[header] for header in dismissed} - self.mapping(plan).keys()
        self.columns |= dict.fromkeys(unused) | plan.guesses | self.proposed
        self.proposed = {}
        self.answers["layout"] = plan.layout.name

    def start_again(self) -> None:
        self.columns = {}
        self.answers = {}

    def forget(
        self, workspace: Workspace, attempt: Attempt, keyword: str = "", word: str = ""
    ) -> None:
        examining.forget(workspace, attempt, keyword, word)
        self.times_forgotten += 1


@dataclass
class Draft:
    """Each step is worked out again only when something that it depends on has changed."""

    workspace: Workspace
    files: list[FileDraft] = field(default_factory=list)
    _steps: dict[str, tuple[str, Any]] = field(default_factory=dict, repr=False)

    def keep(self, files: Iterable[FileDraft]) -> None:
        """These are the files now. Those that were there keep their answers."""
        earlier = {file.id: file for file in self.files}
        self.files = [earlier.get(file.id, file) for file in files]

    @property
    def attempts(self) -> list[Attempt]:
        uploads = [file.upload for file in self.files]
        return self._step("read", (), lambda: examining.examine(self.workspace, uploads))

    @property
    def is_readable(self) -> bool:
        return not any(attempt.error for attempt in self.attempts)

    @property
    def lacks_currency(self) -> bool:
        """Whether some bookings have amounts, and do not say in what."""
        return any(
            reading.rows.filter(["price", "revenue"]).notna().any(axis=None)
            for reading in (attempt.reading for attempt in self.attempts)
            if reading and reading.kind == "snapshots" and not reading.currencies
        )

    @property
    def continued(self) -> str | None:
        """The dataset that the files seem to continue."""
        state = self._stored_state()
        return self._step("to", state, lambda: proposed_dataset(self.workspace, self.attempts))

    @property
    def new_name(self) -> str:
        """For a new dataset: the first file's, with a number if that is taken."""
        name = stem(self.files[0].name)
        taken = {dataset.name for dataset in datasets.datasets(self.workspace)}
        names = (name, *(f"{name} {number}" for number in range(2, len(taken) + 2)))
        return next(name for name in names if name not in taken)

    def destinations(self, name: str, joins: Mapping[str, str]) -> list[Destination]:
        return self._step(
            f"markets after {len(joins)}",
            (name, joins, self._stored_state()),
            lambda: destinations(self.workspace, name, self.attempts, joins),
        )

    def preview(self, name: str, choices: Choices) -> Preview | InputError:
        def made() -> Preview | InputError:
            try:
                return preview(self.workspace, name, self.attempts, choices)
            except InputError as error:
                return error.with_traceback(None)

        return self._step("preview", (name, choices, self._stored_state()), made)

    def _step(self, name: str, inputs: object, make: Callable[[], T]) -> T:
        state = repr(([replace(file, proposed={}) for file in self.files], inputs))
        if self._steps.get(name, ("",))[0] != state:
            self._steps[name] = state, make()
        return self._steps[name][1]

    def _stored_state(self) -> object:
        every = datasets.datasets(self.workspace)
        return [(it, changes.history(self.workspace, it.id)[:1]) for it in every]


def _moved(current: Columns, name: str, header: str | None) -> dict[str, str | None]:
    """A column that moves to a field leaves its old one, which must not be filled by a guess."""
    left: dict[str, str | None] = {ours: None for ours in current if current[ours] == header}
    return left | {name: header}
