"""Reads the times of a log's rows: elapsed time with its unit, or dates and times of day."""

import re
from datetime import UTC, datetime, time

from analysis.units import TIME_S
from drivers.tables import Column

SECONDS_PER = {**TIME_S, "sec": 1.0, "h": 3600.0, "hr": 3600.0, "d": 86_400.0}
_DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d-%b-%Y", "%d %b %Y"]
_DAYS += ["%d %B %Y", "%b %d, %Y", "%B %d, %Y"]
_DAYS += [each.replace("%Y", "%y") for each in _DAYS if each.endswith("%Y")]
_STAMP = re.compile(
    r"(?:(?P<day>.+?)(?:T|,? +))?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def read_seconds(column: Column, dates: Column | None = None) -> list[float]:
    """Return each row's time in seconds, from any origin. `dates` has the days, if the times do not."""
    if (unit := column.unit.lower()) in SECONDS_PER:
        return [each * SECONDS_PER[unit] for each in column.numbers()]
    stamps = [_stamp(column, at, cell) for at, cell in enumerate(column.texts(dates=True))]
    days = [day for day, _ in stamps]
    if dates and not any(days):
        column, days = dates, dates.texts(dates=True)
    if not any(days):  # times of day alone, which pass midnight
        seconds = [stamps[0][1]]
        for _, moment in stamps[1:]:
            seconds.append(seconds[-1] + (moment - seconds[-1]) % 86_400)
        return [each - seconds[0] for each in seconds]
    readings, furthest = set(), 0
    for form in _DAYS:
        midnights = _midnights(days, form)
        furthest = max(furthest, len(midnights))
        if len(midnights) == len(days):
            seconds = [midnight + moment for midnight, (_, moment) in zip(midnights, stamps, strict=True)]
            readings.add(tuple(each - seconds[0] for each in seconds))
    if not readings:
        raise column.error(furthest, f"{column.cells[furthest][:40]!r} is not a date like 2026-01-31")
    if len(readings) > 1:
        raise column.error(0, "the day and the month could be either way round; write dates as 2026-01-31")
    return list(readings.pop())


def _stamp(column: Column, at: int, cell: str) -> tuple[str, float]:
    """Return a cell's day as text, and its seconds from midnight, in UTC if it has a zone."""
    if not (match := _STAMP.fullmatch(cell)):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):  # a spreadsheet's midnight
            return cell, 0.0
        raise column.error(
            at, f"{cell[:40]!r} is not a time like 2026-01-31 14:05; head elapsed times `time (min)`"
        )
    hour, minute = int(match["hour"]), int(match["minute"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    try:
        time(hour, minute)
        zone = datetime.strptime((match["zone"] or "Z").upper().replace("UTC", "Z"), "%z").utcoffset()
    except ValueError:
        raise column.error(at, f"{cell[:40]!r} is not a time of day") from None
    second = float((match["second"] or "0").replace(",", "."))
    return match["day"] or "", 3600 * hour + 60 * minute + second - (zone.total_seconds() if zone else 0)


def _midnights(days: list[str], form: str) -> list[float]:
    """Return the start of each day in seconds, as far as the days have this form."""
    known: dict[str, float] = {}
    for at, day in enumerate(days):
        if day not in known:
            try:
                known[day] = datetime.strptime(day, form).replace(tzinfo=UTC).timestamp()
            except ValueError:
                return [known[each] for each in days[:at]]
    return [known[each] for each in days]
