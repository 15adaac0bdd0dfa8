"""Plans, runs and stores a study. It ends at tidy rows, and knows nothing of tables or figures."""
