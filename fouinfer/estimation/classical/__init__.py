"""The classical estimators of H. Each takes a batch of paths, B × (n + 1), and its own settings."""
