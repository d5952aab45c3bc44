"""Shops and schedules as files, tables and charts."""
