"""A file for each question. A check reads the measurements, returns evidence, and calls no other."""
