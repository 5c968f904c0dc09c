"""The rate's recovery was tuned with the resort in view, so these figures are no unseen check."""

import pandas as pd

import rmcore
from support.real_data import resort_list
from support.trials.real_advice import rate_errors, train_advice


def test_the_resorts_current_rate_is_near_what_guests_paid_next(real_data):
    found = rate_errors(resort_list(real_data), pd.date_range("2016-09-05", periods=6, freq="57D"))
    assert found["stays"] > 100
    assert found["mean absolute error"] < 0.14 and abs(found["bias"]) < 0.06
    assert found["nights that move a tenth overnight"] < 0.05


def test_busy_trains_without_a_capacity_are_not_cut_and_keep_to_the_ladder(real_data):
    trains = rmcore.read(real_data / "rail" / "trains.parquet").frame
    found = train_advice(trains[trains["market"] == "ag-cpe"])
    assert found["cut, of the busiest by on_hand"] <= 0.15
    assert found["cut, of the busiest by forecast"] <= 0.15
    assert found["on the ladder"] == 1 and found["raised"] > 0 and found["off sale"] > 0
