"""A synthetic receiver, and fault injection into any record stream."""
