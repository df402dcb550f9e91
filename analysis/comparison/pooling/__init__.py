"""Estimates for the population from which the participants come, by partial pooling.

The model:      `effects` (what varies between people), `hierarchy` (its priors).
The fit:        `posterior` has the steps, and `plateaus` says when a second fit is needed.
  surrogate     `surrogate`, which is made of `splines`, or of `polynomials` over `trial_sets`.
  sampler       `chains`, which move in `coordinates`.
  checks        `diagnostics`.
The results:    `population` is the way in. `named_draws`, `estimates` and `tree` describe a fit.
"""
