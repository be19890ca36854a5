"""Small mass jobs that lack nothing for a certificate."""

import datetime

import tomlkit

from app.services.bench_editing import save_bench_details
from tests.support import ROOT, metrobench

WEIGHT = {"kind": "weight", "nominal": "100 g", "density_kg_m3": 8000, "u_density_kg_m3": 2}
CERTIFICATE = {
    "value": 100,
    "unit": "g",
    "U": 15e-6,
    "basis": "conventional",
    "number": "N-1",
    "issuer": "NMI",
}
STANDARD = WEIGHT | {"certificate": CERTIFICATE}
LABORATORY = {
    "name": "Example Laboratory",
    "street": "1 Example Street",
    "city": "Exampleton",
    "country": "NZ",
}
CLIMATE = {"temperature_c": 20, "pressure_hpa": 1013.25, "humidity_pct": 50}
# A register and a job for 25 weights from 1 mg to 1 kg on three balances; the 50 g is out of class.
SET = [ROOT / "tests/app/methods/mass/cases" / name for name in ("set_register.csv", "set_job.toml")]


def job(name="T", error=0.03, weight=(), **changes):
    """One weight of class E2, `error` mg heavier than its standard."""
    series = {"comparisons": [{"plus": name, "minus": "R"}], "climate": CLIMATE, "differences": [[error] * 2]}
    return {
        "customer": "Customer 1\n2 Other Street",
        "date": datetime.date(2026, 3, 1),
        "standards": ["R"],
        "reading_unit": "mg",
        "trials": 0,
        "balance": {"scale_interval": "0.01 mg", "repeatability": "0.01 mg", "repeatability_dof": 30},
        "series": [series],
        "items": {"R": STANDARD, name: WEIGHT | {"oiml_class": "E2"} | dict(weight)},
    } | changes


def save(lab, data, *flags):
    path = lab.folder / "job.toml"
    path.write_text(
        tomlkit.dumps({key: value for key, value in data.items() if value is not None}), encoding="utf-8"
    )
    return metrobench("analyse", "mass", path, "--save", "--json", "--lab", lab.folder, *flags)


def fill_in_laboratory(lab, **certificates):
    details = {"laboratory": LABORATORY | {"signatory": "Head of laboratory"}}
    save_bench_details(lab, details | ({"certificates": certificates} if certificates else {}))
