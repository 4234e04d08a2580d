"""Fault detection and exclusion (FDE): from evidence to exclusions, causes and the verdict."""
