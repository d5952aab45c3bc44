"""The cases that families are tried on, and what a guard may claim from them."""
