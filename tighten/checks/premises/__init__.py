"""Restates a model's own rows, bounds and domains as families, for proofs to start from.

``restating`` is the entry. ``reading`` follows the model's source with symbols for its parameters,
``drafting`` and ``index_sets`` write what it found as templates, and ``holding`` confirms each of those on
models that were really built. ``trials`` chooses further parameters at which a proof's premises are tried.
"""
