"""From a column of times to a grid of steps."""
