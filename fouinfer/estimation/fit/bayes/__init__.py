"""The posterior of each short track."""
