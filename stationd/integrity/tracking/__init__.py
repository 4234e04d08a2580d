"""What is followed from epoch to epoch: carriers, cycle slips, smoothing, clocks, C/N0 and the antenna."""
