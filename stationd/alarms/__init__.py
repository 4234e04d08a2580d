"""The kinds of alarm, the book of those that are open, and the daemon's own alarms."""
