"""The solutions of one block as a decision diagram, whose paths are boxes that cover them all."""
