"""The recogniser for whole-number parameters, which regresses formulas across cases.

``generalising`` makes bodies from the sketches of many facets. ``completing`` gives each body its ``ranges``
and its guard, and takes a second look at its ``right_side``. ``restating`` tidies those that are chosen.
"""
