"""Units of time, and the words for them."""

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "week": 604_800}

_WORDS = {
    "s": "s sec secs second seconds ss",
    "min": "m min mins minute minutes mm",
    "h": "h hr hrs hour hours hh",
    "d": "d day days",
    "week": "wk wks week weeks",
    # These have no fixed length, so they cannot be mixed with any other.
    "shift": "shift shifts",
    "workday": "workday workdays",
    "month": "month months",
}

UNIT_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
