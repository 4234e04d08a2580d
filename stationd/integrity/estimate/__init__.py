"""Mathematics with no policy."""
