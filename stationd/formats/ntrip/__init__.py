"""What NTRIP 1 and 2 put on the wire (RTCM 10410.1), and what real casters and clients make of it."""
