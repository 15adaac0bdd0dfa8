"""Maximise each candidate's likelihood, and choose among them. Start at `selection`."""
