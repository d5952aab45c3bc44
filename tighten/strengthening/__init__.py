"""Strengthening a model as it stands: finding its weak blocks, and adding their hulls."""
