"""A file for each question that `compare` answers in words."""
