"""Proofs that premises imply a family. Only ``trusted`` can make one; the rest searches for its steps."""
