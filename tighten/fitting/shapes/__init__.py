"""How a row looks without its numbers: single terms, runs and boxes."""
