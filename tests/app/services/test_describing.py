import re
import tomllib

import pytest

from app.services.describing import Mark, description_text, identity_of, number_at, reading_of


@pytest.mark.parametrize(
    ("reply", "selected", "later", "number", "refused"),
    [
        ("T= 20.47 C 45.1 %", "0.4", "T=-120.5 C  5.0 %", "-120.5", "T= 20.47 F 45.1 %"),
        ("-  29.182 g", "29.182", "3.000 g", "3.000", "3.000 mg"),
        ("ST,+00456.89  g", "456", "ST,-00001.20  g", "-00001.20", "US,+00456.89  g"),
        ("12:00:01 0 +1.5E-03 (V)", "1.5", "13:10:59 0 -2.25E+00 (V)", "-2.25E+00", "13:10:59 4 1.0 (V)"),
        ("CH1-20,5;ok", "20,5", "CH1-7,25;ok", "7,25", "CH2-7,25;ok"),
    ],
)
def test_one_marked_reply_gives_a_pattern_for_its_kind(reply, selected, later, number, refused):
    start = reply.index(selected)
    table = reading_of("R?", reply, [Mark(*number_at(reply, start, start + len(selected)), "x", "V")])
    assert tomllib.loads(description_text({"name": "a", "read": [table]}))["read"] == [table]
    assert re.fullmatch(table["reply"], reply) and not re.fullmatch(table["reply"], refused)
    assert re.fullmatch(table["reply"], later)["x"].strip() == number


def test_identities():
    pattern = identity_of("*IDN?", "FLUKE,1620A,B123,1.0", 0, 0)["reply"]
    assert re.fullmatch(pattern, "FLUKE,1620A,C9,1.1")["serial"] == "C9"
    assert re.fullmatch(identity_of("SN", "S/N (42)", 5, 7)["reply"], "S/N (A7)")["serial"] == "A7"
