"""Where the antenna is: the running estimate, its usual place, and the carriers over windows of time."""
