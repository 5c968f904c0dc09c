"""The rule for cancellations was tuned on the resort, so this guards it and proves nothing."""

import pandas as pd

from rmcore.tables.days import day_numbers
from support.real_data import RESORT_ROOMS, resort_stays
from support.trials.stays import staying_errors


def test_the_rooms_that_stay_are_known_to_within_seven_or_so(real_data):
    days = day_numbers(pd.date_range("2016-07-01", "2017-06-01", freq="56D"))
    assert abs(staying_errors(resort_stays(real_data), RESORT_ROOMS, days)).mean() <= 7.3
