"""What can be computed without simulating: exact errors, the best δ, the inverse norm."""
