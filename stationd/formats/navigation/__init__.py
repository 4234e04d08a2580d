"""Broadcast navigation messages, a file per family. Each reads and writes the same layout table."""
