"""A replay's report: one page of HTML and SVG, with no script and nothing to fetch."""
