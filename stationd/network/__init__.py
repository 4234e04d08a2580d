"""Dialling out, for sources and outputs alike."""
