import pandas as pd

from benchmarks.real_stays import resort_stays
from rmcore.studies.stay_replay import replay_stays


def test_hurdles_win_most_of_what_hindsight_does_with_three_quarters_of_the_rooms(real_data):
    summer = pd.to_datetime(["2017-04-01", "2017-08-31"])
    assert replay_stays(resort_stays(real_data), *summer, 140).opportunity >= 0.55
