"""Time, geodesy, signals, orbits and the atmosphere; the record types."""
