"""The command line: the only place that prints. Commands import their work when they run."""
