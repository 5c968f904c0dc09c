import pandas as pd
import plotly.graph_objects as go

from rmcore.desk import estimation
from rmcore.store import estimates, model_files, pins, thinning
from support.desk import find, small, stock


def nightly(nights):
    """What is left on each night, from 20 January."""
    every = pd.DataFrame({"made": pd.date_range("2026-01-20 04:30", periods=nights, tz="UTC")})
    every = every.assign(id=every.index, data=every.index)
    kept = set()
    for night in every.index:
        kept = thinning.kept(every.loc[sorted({*kept, night})])
        yield every.loc[sorted(kept), "made"].dt.strftime("%d %b").tolist()


def test_sixty_nights_leave_the_first_of_each_month_two_mondays_and_the_last_two():
    *_, left = nightly(60)
    assert left == ["20 Jan", "01 Feb", "01 Mar", "09 Mar", "16 Mar", "19 Mar", "20 Mar"]


def test_the_last_estimate_of_other_data_outlasts_any_refits():
    made = pd.Timestamp("2026-01-20", tz="UTC")
    rows = pd.DataFrame({"id": range(7), "made": made, "data": list("abbcccc")})
    assert thinning.kept(rows) == {0, 2, 5, 6}


def test_saving_thins_out_the_files_but_keeps_what_a_pin_compares_with(workspace, monkeypatch):
    monkeypatch.setattr(estimates, "now", lambda: "2026-01-20T04:30:00+00:00")
    for night in range(1, 7):
        stock(workspace, small("A", seed=night, history=40))
        estimate = estimation.current(workspace, find(workspace, "A"))
        if night == 3:
            view = {"who": "", "context": "", "comment": "", "page": "elasticity"}
            pins.add(workspace, go.Figure(), "Compare", query={"with": estimate.label}, **view)
    left = estimates.history(workspace, find(workspace, "A"))
    assert [estimate.id for estimate in left] == [6, 5, 3, 1]
    assert set(workspace.files.glob("*.npz")) == {estimate.file.path for estimate in left}


def test_a_stored_model_takes_under_a_third_of_its_covariances(workspace):
    stock(workspace, small("A"))
    model = estimation.fit(find(workspace, "A"))
    covariances = model.covariance.nbytes + model.one_stage.covariance.nbytes
    assert len(model_files.dump(model)) < covariances / 3
