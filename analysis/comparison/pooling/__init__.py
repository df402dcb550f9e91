"""Estimates for the population from which the participants come, by partial pooling."""
