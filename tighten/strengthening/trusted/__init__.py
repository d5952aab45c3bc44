"""The check of every added row, in exact arithmetic. It knows the search only by its certificates."""
