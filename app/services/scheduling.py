"""Reads the time at which a run is to start."""

import re
from datetime import datetime, time, timedelta

from app.core.errors import InputError


def parse_start(text: str, now: datetime | None = None) -> datetime:
    """Parse a time of day, a date and time, or a delay, and return the time of the start.

    With no offset, a time is this PC's local time. A time of day means its next occurrence.
    """
    now = now or datetime.now().astimezone()
    try:
        if delay := re.fullmatch(r"\+(\d{1,6}(?:\.\d+)?) ?(s|m|min|h)", text):
            return now + timedelta(seconds=float(delay[1]) * {"s": 1, "h": 3600}.get(delay[2], 60))
        if re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", text):
            of_day = time.fromisoformat(text if text[2] == ":" else f"0{text}")
            days = (datetime.combine(now.date() + timedelta(days), of_day).astimezone() for days in (0, 1))
            return next(start for start in days if start >= now)
        start = datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError):
        raise InputError(f"--at {text}: write 22:00, 2027-01-31T22:00 or a delay such as +90min") from None
    if start < now - timedelta(minutes=1):
        raise InputError(f"--at {text}: that time has passed")
    return start
