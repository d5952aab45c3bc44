"""Steps 1 to 3: from one case of a model to the facets of its hull."""
