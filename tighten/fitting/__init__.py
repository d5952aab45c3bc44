"""Step 4: from the hulls of small cases to families with parameters."""
