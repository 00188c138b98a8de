"""Laplace's approximation: a Gaussian about the best path, for each value of the spreads.

The spreads are the drifts' sd and persistence, and the noise's overdispersion or sd. They are
weighed by their marginal likelihood, as in Rue, Martino and Chopin (J. R. Stat. Soc. B 71, 319,
2009).

The first axis of every array is the fits: one model, with other counts and another size in each.
They share the solver's lanes and NumPy's calls, and each comes out as it would alone.
"""
