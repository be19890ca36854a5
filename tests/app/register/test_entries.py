from datetime import date

import openpyxl
import pytest

from app.register.entries import get_item, item_rows
from app.store.register import certificates_of, list_items
from tests.support import example, metrobench, simulate

STEEL = ["kind=weight", "nominal=100 g", "density_kg_m3=8010", "u_density_kg_m3=2"]
CERTIFICATE = [
    f"certificate.{each}"
    for each in (
        "value=100.00002",
        "unit=g",
        "U=0.00005",
        "basis=conventional",
        "number=007",
        "date=2020-03-01",
        "due=2022-03-01",
    )
]
TABLE = """\
id,kind,nominal,density (kg/m3),u_density (kg/m3),value (g),U (g),k,basis,certificate,due
r1,weight,1 kg,8010,2,1000.00021,0.00016,2,conventional,C-17,2030-01-31
t1,weight,1 kg,7950,70,,,,,,
"""


@pytest.fixture
def register(lab):
    return lambda *arguments: metrobench("register", *arguments, "--lab", lab.folder)


def import_text(lab, register, text):
    (lab.folder / "items.csv").write_text(text, encoding="utf-8")
    return register("import", lab.folder / "items.csv")


def test_a_procedure_names_an_item_and_is_told_that_it_is_overdue(lab, register):
    for name in ("ref-100g", "test-100g"):
        assert register("add", name, *STEEL, *CERTIFICATE).status == 0
    _, outcome = simulate(lab, example("abba", items=None, parameters={"trials": 0, "cycles": 2}))
    assert [each.split()[0] for each in outcome.warnings if "overdue" in each] == ["ref-100g"]
    assert register("list", "--due", 0, "--json").json["items"][0]["status"] == "overdue"


def test_due_dates(lab, register):
    register("add", "r", *STEEL, *CERTIFICATE)
    days = (date(2022, 1, 1), date(2022, 3, 1), date(2022, 3, 2))
    assert [item_rows(lab.store, today=day)[0]["status"] for day in days] == ["valid", "due soon", "overdue"]
    assert not item_rows(lab.store, due_within_days=30, today=days[0])


def test_a_new_value_is_a_new_certificate_that_inherits_nothing(lab, register):
    register("add", "r", *STEEL, *CERTIFICATE)
    register("update", "r", "certificate.due=2023-03-01", "serial=0012")
    assert "certificate.U: is missing" in register("update", "r", "certificate.value=100.00003").err
    register("update", "r", "certificate.value=100.00003", *CERTIFICATE[1:4])
    assert [(each.number, each.due) for each in certificates_of(lab.store, "r")] == [
        ("007", date(2022, 3, 1)),
        ("007", date(2023, 3, 1)),
        ("", None),
    ]
    assert get_item(lab.store, "r").serial == "0012"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a+b", *STEEL], "with no +"),
        (["r", "kind=wieght"], "did you mean weight?"),
        (["r", *STEEL[:3]], "u_density_kg_m3: is missing"),
        (["r", *STEEL, "nominal"], "KEY=VALUE"),
        (["r", *STEEL, "certificate.value=0.00002", *CERTIFICATE[1:]], "give the whole mass"),
        (["r", *STEEL, *CERTIFICATE[:-1], "certificate.due=2019-01-01"], "before the date of calibration"),
    ],
)
def test_a_wrong_item_is_refused(lab, register, arguments, words):
    ran = register("add", *arguments)
    assert ran.status == 2 and words in ran.err and not list_items(lab.store)


def test_a_table_comes_in_and_a_second_time_changes_nothing(lab, register):
    assert "2 added" in import_text(lab, register, TABLE).out
    known = get_item(lab.store, "r1").certificate
    assert (known.value, known.U, known.unit, known.number) == (1000.00021, 0.00016, "g", "C-17")
    german = TABLE.replace(",", ";").replace(".", ",").replace("2030-01-31", "31.01.2030")
    assert "2 unchanged" in import_text(lab, register, german).out


@pytest.mark.parametrize("written", ["31/01/2030", "1/31/2030", "31 Jan 2030", "January 31, 2030"])
def test_a_date_that_reads_one_way(lab, register, written):
    import_text(lab, register, TABLE.replace("2030-01-31", f'"{written}"'))
    assert get_item(lab.store, "r1").certificate.due == date(2030, 1, 31)


def test_an_old_table_does_not_bring_back_an_old_certificate(lab, register):
    import_text(lab, register, TABLE)
    register("update", "r1", "certificate.value=1000.0003", *CERTIFICATE[1:4])
    assert "earlier certificate" in import_text(lab, register, TABLE).err
    assert get_item(lab.store, "r1").certificate.value == 1000.0003


def test_a_workbook_with_dates(lab, register):
    book = openpyxl.Workbook()
    book.active.append(
        ["ID", "Nominal (g)", "Density", "u density", "Value", "U", "Unit", "Basis", "Due date"]
    )
    book.active.append([500, 500, 8000, 2, 500.0001, 0.0002, "g", True, date(2030, 1, 2)])
    book.save(lab.folder / "items.xlsx")
    assert register("import", lab.folder / "items.xlsx", "--kind", "weight").status == 0
    item = get_item(lab.store, "500")
    assert (item.nominal, item.certificate.due) == ("500 g", date(2030, 1, 2))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("7950", "7.95", "row 3"),
        ("t1", "r1", "listed twice"),
        ("2030-01-31", "01/02/2030", "not an unambiguous date"),
        ("U (g)", "U (mg)", "must be in g"),
        ("U (g)", "u (g)", "the expanded uncertainty"),
        ("density (kg/m3),u", "density (g/cm3),u", "must be in kg/m³"),
        ("basis", "bases", "did you mean basis?"),
    ],
)
def test_one_wrong_cell_keeps_the_whole_table_out(lab, register, old, new, words):
    ran = import_text(lab, register, TABLE.replace(old, new))
    assert ran.status == 2 and words in ran.err and not list_items(lab.store)
