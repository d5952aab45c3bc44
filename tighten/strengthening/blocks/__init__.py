"""Finding the blocks of a model: its slices and its windows."""
