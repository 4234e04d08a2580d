"""The checks, and the monitor that composes them."""
