"""Small mass jobs that lack nothing for a certificate."""

import datetime

import tomlkit

from app.services.bench_editing import save_bench_details
from tests.support import metrobench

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


def write_set(folder):
    """A register and a job for 25 weights from 1 mg to 1 kg, of which the 50 g is out of class."""
    sizes = [
        (1, "kg"),
        *((size, unit) for unit in ("g", "mg") for size in (500, 200, 100, 50, 20, 10, 5, 2, 1)),
    ]
    lines = [
        "id,kind,nominal,density (kg/m3),u_density (kg/m3),"
        "value (g),U (g),basis,certificate,issuer,oiml_class,serial"
    ]
    rows = []
    for size, unit in sizes:
        name, grams = f"{size}{unit}", size * {"kg": 1e3, "g": 1, "mg": 1e-3}[unit]
        lines.append(
            f"R{name},weight,{size} {unit},8000,2,{grams},{1e-6 + 1e-7 * grams:.9f},conventional,PTB-1,PTB,,"
        )
        for own in [name, f"{name}*"] if str(size).startswith("2") else [name]:
            lines.append(f"C{own},weight,{size} {unit},7950,70,,,,,,E2,SET-77")
            rows.append(({"plus": f"C{own}", "minus": f"R{name}"}, 0.38 if own == "50g" else 0.001))
    differences = [[error - 2e-4, error, error + 2e-4] for _, error in rows]
    series = {"comparisons": [each for each, _ in rows], "climate": CLIMATE, "differences": differences}
    weighed = {"standards": [f"R{size}{unit}" for size, unit in sizes], "reading_unit": "mg", "trials": 0}
    weighed |= {"balance": {"scale_interval": "0.0001 mg"}, "series": [series]}
    (folder / "set.csv").write_text("\n".join(lines), encoding="utf-8")
    (folder / "set.toml").write_text(tomlkit.dumps(weighed), encoding="utf-8")
    return folder / "set.csv", folder / "set.toml"
