def test_a_typed_number_shows_in_full(visitor):
    def shows_all(label, number):
        field = visitor.fill(label, number).page.get_by_label(label, exact=True)
        hidden = field.evaluate("field => field.scrollWidth - field.clientWidth")
        return field.input_value() == number and hidden <= 0

    visitor.open("protection", dataset="Sample class route")
    assert shows_all("Buy-down %", "12.5")
    visitor.open("prices", dataset="Sample airline").click("All 7 markets")
    assert shows_all("Floor", "1250")
    assert shows_all("Ceiling", "12500000")
