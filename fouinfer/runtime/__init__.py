"""What the code runs on: cores and memory, worker processes, and compiled loops."""
