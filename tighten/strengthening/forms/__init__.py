"""The ways to state a block's hull as rows: flows, facets, and cuts from column generation."""
