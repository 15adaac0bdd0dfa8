"""Tracks: by a column of labels, in a tracker's XML, or by NetCDF's conventions."""
