"""Gaussian maximum likelihood: the likelihoods, the search, intervals and the test of fit."""
