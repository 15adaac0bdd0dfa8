"""Checks of a record, and of the residuals of a fit."""
