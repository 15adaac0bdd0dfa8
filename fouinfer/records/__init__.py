"""The border between reading and estimating: values and times, by track and column."""
