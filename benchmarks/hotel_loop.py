"""What following a hotel's rate advice earns, beside its competent seller and an oracle."""

import typer

from benchmarks.measure import report, run_all
from support.trials.hotel_loop import HotelLoop

# What the advice is told of the rates on offer.
KNOWN = (
    "all past rates",
    "today's alone",
    "none but its own advice",
    "today's alone, with advice not marked",
    "none at all",
)


def revenue(known: str, seed: int) -> dict[str, object]:
    return {"rates known": known, **HotelLoop(known, seed).run()}


def main(seeds: int = 10, first_seed: int = 0, only: str = "") -> None:
    """`--only` takes the cases whose names hold that text. Set OPENBLAS_NUM_THREADS=1."""
    cases = [known for known in KNOWN if only in known]
    runs = run_all(revenue, cases, range(first_seed, first_seed + seeds))
    runs["over seller"] = runs["advice"] / runs["seller"]
    groups = runs.groupby("rates known", sort=False)
    table = groups.mean()
    table["worst"] = groups["advice"].min()
    table["worst ÷ seller"] = groups["over seller"].min()
    table["most drift"] = groups["drift"].agg(lambda drifts: max(drifts, key=abs))
    report(f"Revenue ÷ the oracle's, {seeds} seeds", table.reset_index().to_dict("records"))
    print(f"The sellers earn {runs['seller'].min():.1%} to {runs['seller'].max():.1%}.")


if __name__ == "__main__":
    typer.run(main)
