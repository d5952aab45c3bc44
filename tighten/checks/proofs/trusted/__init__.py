"""All that a proof relies on besides Z3: what a family means, the rules about sums, and the final check."""
