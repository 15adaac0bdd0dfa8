"""From the rows of a summary to tables for people and programs."""
