"""The units of time that bayrel knows."""

_HOURS = {
    ("s", "sec", "second"): 1 / 3600,
    ("min", "minute"): 1 / 60,
    ("h", "hr", "hour"): 1.0,
    ("d", "day"): 24.0,
    ("wk", "week"): 168.0,
    ("mo", "month"): 730.0,
    ("y", "yr", "year"): 8760.0,
}
_BY_NAME = {
    name + plural: hours for names, hours in _HOURS.items() for name in names for plural in ("", "s" * (len(name) > 1))
}
KNOWN_UNITS = "s, min, h, day, week, month or year"


def hours_in(unit: str) -> float | None:
    return _BY_NAME.get(unit.strip().casefold())
