import re

import pytest

AIRLINE = {"dataset": "Sample airline"}


@pytest.mark.parametrize(
    ("page", "query"),
    [
        ("on_the_books", {"dataset": "Sample class route"}),
        ("elasticity", AIRLINE),
        ("shortlist", {"dataset": "Sample hotel", "compared_over": "Choose dates"}),
        ("simulation", {"dataset": "Sample resort"}),
        ("network", {"dataset": "Sample hub"}),
    ],
)
def test_no_date_is_a_default_which_the_address_would_leave_out(open_page, page, query):
    app = open_page(page, **query)
    lists = [box for box in app.selectbox if re.search(r"\b20\d\d$", box.options[0])]
    controls = [*app.date_input, *lists]
    assert controls
    assert [control.label for control in controls if control.value is not None] == []
