import json

from rmcore.store import reviews
from rmcore.store.decisions import Decision
from rmcore.store.reviews import Alert, Review
from support.desk import find, save_review, small, stock


def test_a_review_reads_the_same_in_each_format(workspace):
    stock(workspace, small("A"))
    remedy = Decision("bad_snapshots", "2026-03-04", "2026-03-05")
    review = Review([Alert("data_fault", "Why.", "forecast", remedy=remedy)], {"pace": 0.1})
    save_review(workspace, find(workspace, "A"), review, "inputs")
    assert list(reviews.latest(workspace).values()) == [(review, "inputs")]

    query = {"bad": "Booking dates", "bad_from": "2026-03-04", "bad_to": "2026-03-05"}
    alert = {
        "kind": "Data fault",
        "reason": "Why.",
        "page": "forecast",
        "query": query,
        "stake": None,
    }
    with workspace.writing() as db:
        format_1 = json.dumps({"alerts": [alert], "figures": {"pace": 0.1}})
        db.execute("UPDATE reviews SET review = ?", (format_1,))
    assert list(reviews.latest(workspace).values()) == [(review, "inputs")]
