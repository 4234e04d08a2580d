"""The first room: from an epoch to residuals and their sigmas."""
