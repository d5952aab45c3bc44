"""Parametric families of rows: the template language, its check and its code generator."""
