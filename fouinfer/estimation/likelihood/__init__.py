"""The Gaussian likelihood of a record: one interface, and three methods behind it."""
