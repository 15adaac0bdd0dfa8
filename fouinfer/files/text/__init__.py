"""Delimited text: its delimiter, its header, and which of its lines are data."""
