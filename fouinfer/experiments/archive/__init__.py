"""A study as one zip file, and the check of that file on another machine."""
