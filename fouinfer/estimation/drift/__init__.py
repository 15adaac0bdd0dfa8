"""The drift b of dZ = b(Z) dt + dX: by the fit's likelihood, and as the literature does."""
