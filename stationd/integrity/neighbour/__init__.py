"""A second station as a witness, and the baseline to it. The monitor reads only the `Comparison` that this gives."""
