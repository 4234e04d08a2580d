"""The cleaned RTCM 3 stream, and the ways to serve it."""
