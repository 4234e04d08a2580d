"""The u-blox binary protocol."""
