"""Figures. Nothing here needs a display, or changes the state of matplotlib."""
