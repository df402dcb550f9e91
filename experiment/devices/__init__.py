"""The rest of the lab: lines for event markers, and button boxes."""
