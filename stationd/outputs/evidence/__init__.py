"""What was measured around each alarm, and what followed from it."""
