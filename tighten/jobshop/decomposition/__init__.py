"""Tardiness on job chains, by pricing machine capacity so that each job is a shortest path."""
