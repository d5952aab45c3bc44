"""Ways to find good schedules without proof."""
