"""A stored market's price tests, which are decisions in the log."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.advice.departures import priced
from rmcore.advice.price_tests import plan as plans
from rmcore.advice.price_tests.result import CLEARLY, MIN_SHARE_APPLIED, PriceTestResult, read
from rmcore.errors import InputError
from rmcore.figures.words import day
from rmcore.store.decisions import ONE_DAY, Decision
from rmcore.store.market import Market
from rmcore.tables.days import day_numbers


@dataclass(frozen=True)
class PriceTest:
    market: Market
    decision: Decision
    last: pd.Timestamp  # The last booking day: as planned, or that on which it was stopped.

    @property
    def first(self) -> pd.Timestamp:
        return pd.Timestamp(self.decision.first)

    @property
    def over(self) -> bool:
        return bool(self.last <= self.market.today)

    @cached_property
    def snapshots(self) -> pd.DataFrame:
        return priced(self.market.to_learn_from(self.market.totals), self.market.table("fares"))

    @cached_property
    def plan(self) -> pd.DataFrame:
        made = self.decision
        weeks = ((pd.Timestamp(made.last) - self.first).days + 1) // plans.SPELL
        first = int(day_numbers([self.first])[0])
        plan = plans.draw(first, weeks, float(made.value or 0), made.seed, made.block)
        skipped = day_numbers(pd.date_range(*made.skipped) if made.skipped else [])
        plan = plans.on_sale(plan[plan["first"] <= self.last], self.market.totals, skipped)
        return plan.assign(last=plan["last"].clip(upper=self.last))

    @cached_property
    def result(self) -> PriceTestResult | None:
        """None while there is too little to read."""
        with suppress(InputError):
            return read(self.snapshots, self.plan, pd.Timestamp(self.decision.last))
        return None

    @property
    def ignored(self) -> bool:
        """Whether the data shows clearly that its prices are not being charged."""
        found = self.result
        return bool(
            found and found.share_applied + CLEARLY * found.share_error < 1 - MIN_SHARE_APPLIED
        )

    def stop(self) -> Decision:
        today = f"{self.market.today:%Y-%m-%d}"
        return Decision("stop_test", today, today)


def tests_of(market: Market) -> list[PriceTest]:
    """In order. One that was stopped before it began is left out."""
    tests: list[PriceTest] = []
    for decision in market.decided("test", "stop_test"):
        last = pd.Timestamp(decision.last)
        if decision.kind == "test":
            tests.append(PriceTest(market, decision, last))
        else:
            tests = [replace(test, last=min(test.last, last)) for test in tests]
    return [test for test in tests if test.first <= test.last]


def draft(
    market: Market, first: pd.Timestamp, weeks: int, size: float, skipped: tuple[str, ...] = ()
) -> PriceTest:
    """A test that could be started."""
    if market.today is None or first <= market.today:
        raise InputError("That start lies in the past. Choose a day after the latest data.")
    last = first + (plans.SPELL * weeks - 1) * ONE_DAY
    for other in tests_of(market):
        if other.first <= last and first <= other.last:
            raise InputError(
                f"That overlaps the test of {day(other.first)} to {day(other.last)}. "
                "Start after it, or stop it first."
            )
    decision = Decision(
        "test",
        f"{first:%Y-%m-%d}",
        f"{last:%Y-%m-%d}",
        value=size,
        seed=int(day_numbers([first])[0]) + sum(market.name.encode()),
        block=plans.HOTEL_BLOCK if market.dataset.hotel else 1,
        skipped=skipped,
    )
    return PriceTest(market, decision, last)


def factors(tests: list[PriceTest], dates: pd.Series) -> dict[str, np.ndarray]:
    """For the price list: the factor that today's price carries, and that for tomorrow."""
    so_far, ahead = np.ones((2, len(dates)))
    for test in tests:
        today = test.market.today
        if test.first - ONE_DAY <= today <= test.last:
            ahead *= plans.factors_on(test.plan, today + ONE_DAY, dates)
            if not test.ignored:
                so_far *= plans.factors_on(test.plan, today, dates)
    return {"test_so_far": so_far, "test_factor": ahead}
