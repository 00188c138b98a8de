"""Laplace's approximation: a Gaussian about the best path, for each value of the spreads.

The spreads are the drifts' sd and persistence, and the noise's overdispersion or sd. They are
weighed by their marginal likelihood, as in Rue, Martino and Chopin (J. R. Stat. Soc. B 71, 319,
2009).
"""
