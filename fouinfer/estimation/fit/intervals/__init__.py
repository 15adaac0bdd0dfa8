"""Likelihood-ratio intervals, and their widening for rival models."""
