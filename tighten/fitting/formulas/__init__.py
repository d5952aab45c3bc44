"""Short formulas and conditions in the parameters, and the search for them."""
