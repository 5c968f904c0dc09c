import pandas as pd

from rmcore.studies.stay_replay import replay_stays
from rmcore.tables.days import day_numbers
from support.real_data import RESORT_ROOMS, resort_stays
from support.trials.stays import staying_errors


def test_hurdles_win_most_of_what_hindsight_does_with_three_quarters_of_the_rooms(real_data):
    summer = pd.to_datetime(["2017-04-01", "2017-08-31"])
    assert replay_stays(resort_stays(real_data), *summer, 140).opportunity >= 0.55


def test_the_rooms_that_stay_are_known_to_within_seven_or_so(real_data):
    days = day_numbers(pd.date_range("2016-07-01", "2017-06-01", freq="56D"))
    assert abs(staying_errors(resort_stays(real_data), RESORT_ROOMS, days)).mean() <= 7.3
