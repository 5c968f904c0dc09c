from playwright.sync_api import expect


def test_the_market_survives_a_page_switch_and_a_pasted_link(visit, server):
    first = (
        visit(server[0]).open("bdaf", dataset="Sample airline").select("Origin", "MUC").go("Sales")
    )
    assert "market=MUC-" in first.page.url
    second = visit(server[0])
    second.page.goto(first.page.url)
    expect(second.answer).to_have_text(first.answer.inner_text())
