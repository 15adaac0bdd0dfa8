"""The public functions: they check arguments, do the work, draw and warn."""
