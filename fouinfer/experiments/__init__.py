"""Sweeps: config → cells → tasks → stored pieces → summary."""
