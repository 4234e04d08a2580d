"""All that is kept on disk, and the form in which it is kept."""
