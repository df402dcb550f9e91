"""A comparison of models in words, tables and figures."""
