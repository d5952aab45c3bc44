"""Families in the making: a row of formulas, its ranges and its guard."""
