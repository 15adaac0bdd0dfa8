"""Linear algebra of symmetric Toeplitz matrices, each given by its first row."""
