"""The third room: from evidence to exclusions and causes."""
