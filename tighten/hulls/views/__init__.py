"""A hull as tables, text and plots."""
