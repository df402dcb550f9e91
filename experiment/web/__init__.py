"""Sessions in a browser. `client/` shows the screens, and Python replays them to write the log."""
