"""A sweep's folder: its pieces, its outputs, and the merging of shards."""
