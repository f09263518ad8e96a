"""A package, so that its tests share one browser, and Playwright stops before any other test runs."""
