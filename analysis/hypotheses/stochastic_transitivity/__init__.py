"""Do binary choices satisfy stochastic transitivity, and the triangle inequality?"""
