"""Today's books of some markets, with the forecasts that the run has stored."""

from collections.abc import Sequence

from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books
from rmcore.desk.outlook import outlook
from rmcore.desk.runs.status import statuses
from rmcore.errors import InputError
from rmcore.store import reviews
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace


def stored_aheads(workspace: Workspace, markets: Sequence[Market]) -> dict[str, Ahead]:
    """By name, for those of these markets of one dataset whose run is not due."""
    names = {market.name for market in markets}
    own = (s for s in statuses(workspace) if s.market.dataset == markets[0].dataset)
    done = [status.market for status in own if status.market.name in names and not status.due]
    stored = reviews.tables(workspace, "forecast", done)
    return {name: Ahead.unpacked(content) for name, content in stored.items()}


def books_today(workspace: Workspace, markets: Sequence[Market]) -> list[tuple[Books, Ahead]]:
    """For a `Sheet`. Many lists of tickets come as one pair."""
    stored = stored_aheads(workspace, markets)
    aheads = [stored.get(market.name) or _afresh(market) for market in markets]
    if len(markets) > 1 and all(m.sells_tickets and "capacity" not in m.has for m in markets):
        return [(Books.together(markets), Ahead.together(aheads))]
    return list(zip(map(Books.of, markets), aheads, strict=True))


def _afresh(market: Market) -> Ahead:
    try:
        return Ahead.of(market, outlook(market))
    except InputError:  # Too short a history.
        return Ahead.of(market, None)
