"""The analyser behind `metrobench analyse moisture`."""

from collections.abc import Sequence
from pathlib import Path

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.core.particulars import Particulars
from app.core.settings import setting
from app.core.tomlfile import read_toml
from app.engine.method import Analyser
from app.methods.statistics.options import ColumnOptions
from drivers.errors import FileError
from drivers.moisture.log_table import EXPECTED, FLOW, FROST_POINT
from drivers.tables import read_table

MAX_SNIFFED_BYTES = 5_000_000


class LogOptions(ColumnOptions):
    """The options of `analyse moisture`."""

    column_keys = ("flow", "oven", "frost_point", "pressure", "analyser", "time")
    usual_headers = EXPECTED

    procedure: Path | None = setting(
        None, title="Procedure", help="A moisture procedure, which describes the tubes and the standard"
    )
    lab: str = setting("", title="Lab", help="Whose register has the items that the procedure does not")
    flow: str = setting("", title="Flow column", help="The column of total flows")
    oven: str = setting("", title="Oven column", help="The column of oven temperatures")
    frost_point: str = setting("", title="Frost-point column", help="The column of indicated frost points")
    pressure: str = setting("", title="Pressure column", help="The column of pressures at the standard")
    analyser: str = setting("", title="Analyser column", help="The column of the analyser's indications")
    time: str = setting("", title="Time column", help="The column of times")


def analyse_logs(paths: Sequence[Path], options: LogOptions) -> Outcome:
    """Analyse one log. Its procedure is among the options, or is one of the files."""
    from app.methods.moisture.files import analyse_log

    columns = {key: getattr(options, key) for key in options.column_keys}
    return analyse_log(*_log_and_procedure(paths, options), options.lab, columns)


def describe_logs(paths: Sequence[Path], options: LogOptions) -> dict[str, str]:
    """Return what the procedure says for a certificate, such as its customer and item."""
    procedure = read_toml(_log_and_procedure(paths, options)[1])
    return {key: procedure[key] for key in Particulars.model_fields if procedure.get(key)}


def _log_and_procedure(paths: Sequence[Path], options: LogOptions) -> tuple[Path, Path]:
    logs = [path for path in paths if path.suffix.lower() != ".toml"]
    procedures = [each for each in (*paths, options.procedure) if each and each not in logs]
    if len(logs) != 1 or len(procedures) != 1:
        raise InputError(
            "give one log, and one --procedure that describes its tubes and standard; "
            "`metrobench init` writes frost-point.toml as a model"
        )
    return logs[0], procedures[0]


def is_log(path: Path) -> bool:
    """Return whether the file is a table of flows and frost points."""
    try:
        if path.stat().st_size > MAX_SNIFFED_BYTES:
            return False
        table = read_table(path, EXPECTED)
        return bool(table.find(*FLOW) and table.find(*FROST_POINT))
    except (FileError, OSError):
        return False


ANALYSERS = (
    Analyser(
        "moisture",
        "Permeation-tube generators from a log of flow, oven and frost point",
        LogOptions,
        analyse_logs,
        is_log,
        describe_logs,
        title="Log of moisture generators",
    ),
)
