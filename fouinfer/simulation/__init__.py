"""Sample paths: the exact sampler and the paper's Euler scheme."""
