"""What following the price advice earns in simulated markets, beside their seller and an oracle."""

from dataclasses import replace

import typer

import rmcore
from benchmarks.measure import report, run_all
from support.trials.closed_loop import CASES, LIST, MARKETS, SELLERS, Loop


def revenue(name: str, seed: int) -> dict[str, object]:
    return {"name": name, **Loop(name, seed).run()}


def interval(name: str, seed: int) -> dict[str, object]:
    loop = Loop(name, seed, replace(MARKETS[seed % len(MARKETS)], future=90))
    snapshots = loop.export()
    model, truth = rmcore.fit_elasticity(snapshots), loop.market.elasticity(snapshots)
    low, high = model.elasticity_interval
    found = {"covered": low <= truth <= high, "trusted": not model.suspicious}
    return {"name": name, "estimate ÷ truth": model.elasticity / truth, **found}


def main(seeds: int = 10, first_seed: int = 0, intervals: int = 100, only: str = "") -> None:
    """`--only` takes the sellers whose names hold that text. Set OPENBLAS_NUM_THREADS=1."""
    names = [name for name in CASES if only in name]
    if seeds:
        runs = run_all(revenue, names, range(first_seed, first_seed + seeds))
        runs["over seller"] = runs["advice"] / runs["seller"]
        groups = runs.groupby("name", sort=False)
        table = groups.mean().drop(columns=["claimed", "true", "over seller"])
        table["worst"] = groups["advice"].min()
        table["worst ÷ seller"] = groups["over seller"].min()
        table["gap closed"] = (table["advice"] - table["seller"]) / (1 - table["seller"])
        table["claimed ÷ true"] = groups["claimed"].sum() / groups["true"].sum()
        report(f"Revenue ÷ the oracle's, {seeds} seeds", table.reset_index().to_dict("records"))
        measured = runs[runs["measured"] > 0]
        losers = (measured["over seller"] < 0.98).sum()
        ratios = measured["claimed"] / measured["true"]
        print(f"Of {len(measured)} measured markets, {losers} lose over 2%.")
        print(f"Claimed ÷ true, by market: {ratios.quantile([0, 0.1, 0.9, 1]).round(2).to_dict()}")
    if intervals:
        names = [
            name for name in names if name != LIST and name in SELLERS and SELLERS[name].factor == 1
        ]
        fits = run_all(interval, names, range(first_seed, first_seed + intervals))
        table = fits.groupby("name", sort=False).mean().reset_index()
        report(f"The mean elasticity in {intervals} markets each", table.to_dict("records"))


if __name__ == "__main__":
    typer.run(main)
