"""What to expect of a study before it is run: `predict` and `power`.

They join `experiment`, which simulates, and `analysis`, which tests. Both are public as names of
the top-level package.
"""

__all__: list[str] = []
