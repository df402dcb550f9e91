"""Which key went down, what it is called on this layout, and when."""
