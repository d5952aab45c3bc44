"""A complete search by lazy clause generation (Ohrimenko, Stuckey and Codish 2009).

In reading order: ``destructive_bounds`` asks whether any schedule meets a target; ``encoding`` states that as
``differences``; and ``cdcl`` answers it, on the arrays that ``state`` describes.
"""
