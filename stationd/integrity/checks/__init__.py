"""The second room: each check reads the measurements and returns evidence."""
