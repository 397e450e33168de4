from tests.benchmarks.report import PAGE, current_page


def test_the_page_shows_the_stored_results():
    assert PAGE.read_text("utf-8") == current_page()
