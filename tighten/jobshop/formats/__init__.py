"""Files of shops and schedules."""
