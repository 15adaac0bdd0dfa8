"""Plans, runs and stores a study. It knows no process, estimator or measure by name."""
