"""Gaussian maximum likelihood: the two likelihoods, the search, intervals and the test of fit."""
