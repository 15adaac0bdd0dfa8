"""The steps of a fit. `pipeline` shows them in order."""
