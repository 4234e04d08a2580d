"""What needs no decision: ephemerides, predicted ranges, prefit residuals and the error model."""
