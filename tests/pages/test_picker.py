def test_a_link_opens_its_market(open_page):
    app = open_page("elasticity", dataset="Sample airline", market="FRA-MUC LH Outbound MinStay")
    assert app.selectbox(key="picker Origin").value == "FRA"
    assert app.selectbox(key="picker Destination").value == "MUC"


def test_my_markets_finds_a_market_by_name(open_page):
    app = open_page("my_markets", only_markets="XMN-SHA", my_markets_tab="All figures")
    assert app.dataframe[0].value["market"].tolist() == ["XMN-SHA"]


def test_changing_one_field_keeps_the_others_where_it_can(open_page):
    app = open_page("elasticity")
    app.selectbox(key="picker Origin").select("FRA").run()
    assert app.selectbox(key="picker Direction").value == "Outbound"
    assert app.selectbox(key="picker Destination").value == "MUC"
