import math

import pytest

from app.report import formatting


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("residual_ug", "residual / µg"),
        ("air_kg_m3", "air / kg/m³"),
        ("U_true_mass", "U true mass"),
        ("s_r_low", "s_r low"),
        ("s_R_high", "s_R high"),
        ("Al_wt_pct", "Al / wt%"),
        ("net_cps_per_na", "net / (cps/nA)"),
        ("U_of_mean", "U of the mean / wt%"),
        ("net_1sigma_cps", "net, 1σ / cps"),
        ("vendor_k_ratio", "vendor k-ratio"),
        ("pooled_s", "pooled s"),
        ("dof_R", "dof_R"),
        ("z_rms_nm", "z rms / nm"),
    ],
)
def test_headings(key, expected):
    assert formatting.heading(key) == expected


def test_a_title_changes_the_case_of_no_symbol():
    assert [formatting.title_text(each) for each in ("levels_of_R", "s_r", "pH")] == [
        "Levels of R",
        "s_r",
        "pH",
    ]


def test_a_cell_is_rounded_to_the_uncertainty_beside_it():
    rows = [
        {"mass": 1.23456, "U_mass": 0.0123, "unit": "ug"},
        {"mass": 1 / 3, "ok": True},
        {"mass": math.inf},
    ]
    assert formatting.table_text(rows) == (
        ["mass", "U mass", "unit", "ok"],
        [["1.235", "0.012", "µg", ""], ["0.33333", "", "", "yes"], ["∞", "", "", ""]],
    )


def test_small_figures():
    assert [formatting.dof_text(each) for each in (4.0, 16.75, 690.2, math.inf)] == ["4", "16.8", "690", "∞"]
    assert [formatting.figure_text(each) for each in (-0.0, None, math.nan, 0.012345)] == [
        "0",
        "",
        "",
        "0.0123",
    ]
    assert [formatting.duration_text(each) for each in (45, 600, 3599, 7500)] == [
        "45 s",
        "10 min",
        "1 h 00 min",
        "2 h 05 min",
    ]
    assert formatting.time_text("2026-03-01T22:00:00.500000+00:00") == "2026-03-01 22:00:00 UTC"
