def pytest_collectstart(collector):
    # Notebooks are stored with plain-text outputs only, so nbval compares only those.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/markdown")
