"""Markov chain Monte Carlo: the chains, their proposals, and whether they have converged."""
