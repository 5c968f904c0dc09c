"""Under any headers, with each guess accepted, a table is right or stopped. No name is kept."""

from collections import Counter

from support.disguises import trials


def test_a_disguised_table_is_right_or_stopped(tmp_path):
    found = list(trials(seed=0, rounds=5, folder=tmp_path))
    assert [trial for trial in found if trial.outcome not in ("right", "stopped")] == []
    counts = Counter(trial.outcome for trial in found)
    assert counts["right"] > len(found) / 3  # Always asking would pass the first test too.
