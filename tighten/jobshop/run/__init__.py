"""What all methods of one solve share: its state, its processes, its first schedule and its result."""
