"""The station over the last hour, day and month, and the antenna's position on each day."""
