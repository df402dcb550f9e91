"""General tools that the estimates, tests and comparisons share."""
