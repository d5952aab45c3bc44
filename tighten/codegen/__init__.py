"""From families to a module that stands alone, and the report of a fit."""
