"""What a user is told: errors, warnings, and the checks and wording behind them."""
