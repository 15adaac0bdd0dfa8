"""Reading series as people save them, and writing tables."""
