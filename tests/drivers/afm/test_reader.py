import csv
import struct

import numpy as np
import pytest

from drivers.afm import nanonis
from drivers.afm.reader import looks_like_scan, read_scan, read_scans
from drivers.errors import FileError
from tests.support import shared_data

HEIGHTS = np.array([[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]])
ROWS = "1.5 2.5 3.5\n4.5 5.5 6.5\n"
NANOSCOPE = "\\*File list\n\\Scan Size: 3 2 ~m\n\\Samps/line: 3\n\\Number of lines: 2\n"
TEXTS = {
    "spip": "# File Format = ASCII\n# x-pixels = 3\n# y-pixels = 2\n# x-length = 3000\n# y-length = 2000\n"
    "# Bit2nm = 0.5\n# Start of Data:\n3 5 7\n9 11 13\n",
    "sdf": "aBCR-0.0\nNumPoints = 3\nNumProfiles = 2\nXscale = 1e-6\nYscale = 1e-6\nZscale = 1e-9\n*\n"
    + ROWS
    + "*\n",
    "labelled": "Name : Topo (3x2)\nImage Width : 3\nImage Height : 2\nReal Width : 3.00 μm\n"
    "Real Height : 2.00 μm\nZ Unit : nm\n\n" + ROWS.replace("\n", " "),
    "gwyddion": "# Kanal: Höhe\n# Breite: 3.00 µm\n# Höhe: 2000 nm\n# Einheiten: nm\n" + ROWS,
    "nanoscope matrix": NANOSCOPE + "\\Exported image units: nm\n" + ROWS,
    "nanoscope columns": NANOSCOPE
    + "Height(um) Phase(deg) Height_Sensor(nm)\n"
    + "".join(f"9 9 {z}\n" for z in HEIGHTS.flat),
}


def written(tmp_path, content):
    path = tmp_path / "scan.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def gsf(extra="XYUnits = m\nZUnits = m\n", values=HEIGHTS * 1e-9):
    head = f"Gwyddion Simple Field 1.0\nXRes = 3\nYRes = 2\nXReal = 3e-6\nYReal = 2e-6\n{extra}".encode()
    return head + bytes(4 - len(head) % 4) + struct.pack("<6f", *values.flat)


def expected_channels():
    with shared_data("afm", "expected.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["file"] != "gwyddion_v1_grating.gwy"]


def test_every_height_channel_of_the_real_files_agrees_with_gwyddion_whatever_the_file_is_called(tmp_path):
    expected = expected_channels()
    for name in dict.fromkeys(row["file"] for row in expected):
        path = written(tmp_path, shared_data("afm", name).read_bytes())
        scans = list(read_scans(path, "m" if name.endswith(".xyz") else None))
        rows = [row for row in expected if row["file"] == name]
        assert [scan.channel for scan in scans] == [row["channel"] for row in rows]
        for scan, row in zip(scans, rows, strict=True):
            z = scan.heights
            ours = [*z.shape, scan.width_nm / 1e3, scan.height_nm / 1e3, np.ptp(z), z.std()]
            assert ours == pytest.approx([float(value) for value in list(row.values())[2:8]], rel=1e-4), name


@pytest.mark.parametrize("suffix", ["asc", "sdf", "xyz"])
def test_every_format_has_the_same_orientation(suffix):
    whole = read_scan(shared_data("afm", "gwyddion_particles.gwy")).heights
    part = read_scan(shared_data("afm", f"derived_particles.{suffix}"), unit="m").heights
    assert part == pytest.approx(whole[20:84, 10:138], abs=0.01)


@pytest.mark.parametrize(
    ("name", "channel", "header"),
    [
        (
            "nanoscope_32bit.spm",
            "ZSensor",
            {
                "day": "2021-06-30",
                "speed": "1",
                "direction": "Retrace",
                "levelling": "realtime Line, offline None",
            },
        ),
        ("asylum.ibw", "ZSensorRetrace", {"day": "2021-10-11", "speed": "2"}),
        ("jpk.jpk", "Height (measured) (retrace)", {"day": "2017-01-16", "speed": "4.0", "force": "1.7"}),
    ],
)
def test_the_sensor_is_preferred_and_the_header_is_read(name, channel, header):
    scan = read_scan(shared_data("afm", name))
    assert (scan.channel, scan.header) == (channel, header)


def test_a_channel_can_be_named_but_not_one_of_amplitude():
    path = shared_data("afm", "asylum.ibw")
    assert read_scan(path, "heightretrace").channel == "HeightRetrace"
    with pytest.raises(FileError, match="it has HeightRetrace, ZSensorRetrace"):
        read_scan(path, "AmplitudeRetrace")


def test_every_real_file_is_refused_when_cut_short(tmp_path):
    for name in dict.fromkeys(row["file"] for row in expected_channels()):
        content = shared_data("afm", name).read_bytes()
        for kept in (150, len(content) // 7):
            with pytest.raises(FileError, match=r"scan\.dat"):
                list(read_scans(written(tmp_path, content[:kept]), "m"))


@pytest.mark.parametrize("layout", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(".5", ",5").replace(".00", ",00").encode("utf-8-sig"),
    ],
)
def test_text_layouts_as_people_save_them(tmp_path, layout, save):
    scan = read_scan(written(tmp_path, save(TEXTS[layout])))
    assert scan.heights == pytest.approx(HEIGHTS)
    assert (scan.width_nm, scan.height_nm) == pytest.approx((3000, 2000))


def test_a_simple_field_carries_its_circumstances(tmp_path):
    path = written(
        tmp_path, gsf("XYUnits = m\nZUnits = m\nProbe = B\nDate = 2026-03-04 10:00\nScanRate = 1.0016\n")
    )
    scan = read_scan(path)
    assert scan.heights == pytest.approx(HEIGHTS) and looks_like_scan(path)
    assert scan.header == {"probe": "B", "day": "2026-03-04", "speed": "1"}


def test_a_number_cut_in_two_is_not_believed(tmp_path):
    text = "# Channel: Z\n# Width: 1 um\n# Height: 1 um\n# Value units: m\n1.5e-09 1.5e-09\n1.5e-09 1.5e-0"
    assert np.isnan(read_scan(written(tmp_path, text)).heights[-1, -1])


def test_the_user_s_unit_never_overrides_the_file_s(tmp_path):
    assert read_scan(written(tmp_path, TEXTS["gwyddion"]), unit="m").heights == pytest.approx(HEIGHTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"GWYOGwyContainer\0", "re-save"),
        (bytes(range(8, 256)) * 9, "not a scan in a known format"),
        ("a,b\n1,2\n", "not a scan in a known format"),
        (ROWS.replace("\n", " 7\n"), "no size"),
        ("0 0 1\n1 0 2\n0 1 3\n1 1 4\n", "states no unit"),
        (gsf(""), "states no unit"),
        (gsf("XYUnits = m\nZUnits = V\n"), "'V', which is not a length"),
        (gsf("XYUnits = m\nZUnits = m\nTitle = Amplitude\n"), "no height channel, only Amplitude"),
        (gsf()[:-5], "cut short: it has 4 values"),
        (gsf(values=HEIGHTS), "over a metre"),
        (gsf(values=HEIGHTS * np.nan), "no measured point"),
        (gsf().replace(b"XRes = 3", b"XRes = 999999999"), "the limit is"),
        (TEXTS["gwyddion"].replace("5.5", "5.x"), "line 6"),
        (TEXTS["gwyddion"].replace("5.5", ""), "row 2 has 2 values"),
        (TEXTS["gwyddion"].replace("5.5", "1,005"), "both commas and points"),
        (TEXTS["gwyddion"] * 2, "several images"),
        (TEXTS["spip"].replace("# Bit2nm = 0.5\n", ""), "states no unit"),
        (TEXTS["labelled"].replace("Real Height", "Other"), "needs a number for 'real height'"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_what_cannot_be_trusted_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read_scan(written(tmp_path, content))


XYZ = "".join(f"{x}\t{y}\t{HEIGHTS[y, x]}\n" for y in range(2) for x in range(3))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (XYZ, "um,nm"),
        ("WSxM file copyright UAM\nWSxM ASCII XYZ file\nX[µm]\t\tY[µm]\t\tZ[nm]\n\n" + XYZ, None),
        ("# x (um) y (um) z (nm)\n" + XYZ, "m"),
        (
            '"\\?File list"\n"\\Samps/line: 3"\n"\\Number of lines: 2"\n"\\Scan Size: 3 ~m"\nHeight(nm)\n'
            + ROWS.replace(" ", "\n"),
            None,
        ),
    ],
    ids=["given", "WSxM", "titles", "Bruker"],
)
def test_each_axis_has_its_own_unit(tmp_path, text, unit):
    scan = read_scan(written(tmp_path, text), unit=unit)
    assert scan.heights == pytest.approx(HEIGHTS) and (scan.width_nm, scan.height_nm) == pytest.approx(
        (3000, 2000)
    )


@pytest.mark.parametrize("unit", ["nm", "um"])
def test_one_unit_for_axes_that_have_two_is_refused(tmp_path, unit):
    with pytest.raises(FileError, match="--unit um,nm"):
        read_scan(written(tmp_path, XYZ), unit=unit)


@pytest.mark.parametrize(
    ("title", "channel"),
    [
        ("Ferritin height", ""),
        ("Terrace", ""),
        ("Lamp black", ""),
        ("Phase-separated film", "phase-separated film"),
    ],
)
def test_a_title_is_judged_by_whole_words_and_can_be_overruled(tmp_path, title, channel):
    path = written(tmp_path, gsf(f"XYUnits = m\nZUnits = m\nTitle = {title}\n"))
    assert read_scan(path, channel).channel == title


def test_gwyddion_s_mask_hides_no_pixel(tmp_path):
    def thing(name, body):
        return name + b"\0" + struct.pack("<I", len(body)) + body

    def field(values):
        unit = thing(b"GwySIUnit", b"unitstr\0sm\0")
        size = b"xres\0i%byres\0i%b" % (struct.pack("<i", 3), struct.pack("<i", 2))
        size += b"xreal\0d%byreal\0d%b" % (struct.pack("<d", 3e-6), struct.pack("<d", 2e-6))
        data = b"data\0D" + struct.pack("<I6d", 6, *values.flat)
        return thing(b"GwyDataField", size + b"si_unit_xy\0o" + unit + b"si_unit_z\0o" + unit + data)

    body = b"/0/data\0o" + field(HEIGHTS * 1e-9) + b"/0/mask\0o" + field(HEIGHTS > 4)
    assert read_scan(written(tmp_path, b"GWYP" + thing(b"GwyContainer", body))).heights == pytest.approx(
        HEIGHTS
    )


def test_nanonis_and_h5_jpk_agree_with_gwyddion_and_afmreader(tmp_path):
    sxm, jpk = shared_data("afm", "nanonis.sxm"), shared_data("afm", "jpk.h5-jpk")
    scan = read_scan(sxm)
    assert (scan.channel, scan.date, scan.width_nm) == ("Z (Forward)", "2015-12-16", pytest.approx(2))
    # Its z is constant, so the amplitude shows the orientation.
    forward, backward = (each.load().heights[5, 9] for each in nanonis.channels(sxm.read_bytes(), None)[2:])
    assert (scan.heights[0, 0], forward, backward) == pytest.approx((-21.861611, 0.09976439, 0.10098061))
    scan = read_scan(jpk, "height", frame=3)
    assert (scan.heights[5, 9], scan.width_nm, scan.frames) == pytest.approx((748.225618, 150, 4))
    assert (read_scan(jpk).channel, scan.date) == ("Height (measured)", "2025-05-28")
    for path in (sxm, jpk):
        assert looks_like_scan(path)
        for kept in (150, 100_000):
            with pytest.raises(FileError, match="cut short"):
                read_scan(written(tmp_path, path.read_bytes()[:kept]))


def test_a_maker_s_day_of_the_month_is_no_label():
    scan = read_scan(shared_data("afm", "ntmdt_cells.mdt"))
    assert (scan.header, scan.date, scan.scanner) == ({"day": "2005-12-07"}, "2005-12-07", "NT-MDT")
