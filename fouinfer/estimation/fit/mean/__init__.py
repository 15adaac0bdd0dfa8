"""What a fit adds to the mean: a jump, periods, a curve, levels and drifts."""
