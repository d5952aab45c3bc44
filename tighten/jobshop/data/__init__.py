"""Shops, schedules and objectives, and what follows from them without any search."""
