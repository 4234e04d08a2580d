"""The kinds of alarm, the book of those that are open, and when one fires and ends."""
