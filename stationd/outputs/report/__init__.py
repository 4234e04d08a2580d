"""A recording's quality report, gathered in bounded memory."""
