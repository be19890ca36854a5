"""Keeps the import paths and names of earlier releases working, each with a `DeprecationWarning`.

Importing any of our packages installs this. `analysis` and `drivers` load the file by its path,
because they must work without `app`; so it imports the standard library alone.
"""

import functools
import importlib
import inspect
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old module: new module.
MODULES = {
    "analysis.afm.review": "analysis.afm.checks",
    "analysis.mass.scrutiny": "analysis.mass.checks",
    "analysis.scattering.rivals": "analysis.scattering.alternatives",
    "analysis.scattering.verdict": "analysis.scattering.checks",
    "app.acquisition": "app.services.acquisition",
    "app.bench": "app.core.bench",
    "app.diagnosis": "app.services.diagnosis",
    "app.engine.signals": "app.engine.interrupts",
    "app.engine.sitting": "app.engine.executor",
    "app.engine.stepper": "app.engine.step_runner",
    "app.engine.watch": "app.engine.watched_folder",
    "app.errors": "app.core.errors",
    "app.filing": "app.services.save_analysis",
    "app.gui.desk": "app.gui.context",
    "app.gui.forms.choosing": "app.gui.forms.form",
    "app.gui.pages.run_wording": "app.gui.pages.run_text",
    "app.gui.signs": "app.gui.symbols",
    "app.items": "app.core.items",
    "app.jobs": "app.services.jobs",
    "app.lab": "app.store.lab",
    "app.launching": "app.services.launcher",
    "app.method": "app.engine.method",
    "app.methods.afm.mixed": "app.methods.statistics.mixed",
    "app.methods.afm.relabelling": "app.services.relabelling",
    "app.methods.epma.counting": "app.methods.epma.steps",
    "app.methods.epma.import_outcome": "app.methods.epma.files.outcome",
    "app.methods.epma.import_tables": "app.methods.epma.files.tables",
    "app.methods.epma.imported": "app.methods.epma.files.imported",
    "app.methods.epma.materials": "app.methods.epma.items",
    "app.methods.epma.references": "app.methods.epma.files.references",
    "app.methods.epma.samples": "app.methods.epma.files.samples",
    "app.methods.epma.watching": "app.methods.epma.files.watched",
    "app.methods.mass.entries": "app.methods.mass.options",
    "app.methods.mass.job_analysis": "app.methods.mass.files.job_analysis",
    "app.methods.mass.job_file": "app.methods.mass.files.job",
    "app.methods.mass.job_readings": "app.methods.mass.files.job_readings",
    "app.methods.mass.lookout": "app.methods.mass.plausibility",
    "app.methods.mass.tables": "app.methods.mass.files.tables",
    "app.methods.mass.weights": "app.methods.mass.items",
    "app.methods.moisture.stored_study": "app.methods.statistics.stored_study",
    "app.methods.moisture.tables": "app.methods.statistics.files",
    "app.methods.scattering.entries": "app.methods.scattering.options",
    "app.methods.scattering.spheres": "app.methods.scattering.items",
    "app.newlab": "app.services.create_lab",
    "app.procedure": "app.core.procedure",
    "app.reanalysis": "app.services.reanalysis",
    "app.register.adoption": "app.services.adoption",
    "app.register.importing": "app.services.register_import",
    "app.report.contract": "app.report.json_output",
    "app.report.dossier": "app.report.data",
    "app.report.wording": "app.report.formatting",
    "app.saving": "app.core.toml_editing",
    "app.settings": "app.core.settings",
    "app.tomlfile": "app.core.tomlfile",
    "app.validation": "app.services.validation",
    "app.watching": "app.services.monitor",
    "app.writing": "app.core.atomic_write",
    "drivers.mass.ptb330": "drivers.climate.ptb330",
    "drivers.mass.ptu300": "drivers.climate.ptu300",
    "drivers.mass.typed": "drivers.mass.manual",
    "sim.backstage": "sim.control",
    "sim.mass.ptb330": "sim.climate.ptb330",
    "sim.mass.ptu300": "sim.climate.ptu300",
}

# (The module that held them, the one that holds them now): names. All are spelt as they are today.
MOVED = {
    ("analysis.afm.campaign", "analysis.afm.statement"): "MEAN_HEIGHT PARTICLE_HEIGHT STEP_HEIGHT",
    ("analysis.epma.composition", "analysis.epma.checks"): "total_check cautions",
    (
        "analysis.epma.matrix",
        "analysis.epma.matrix_uncertainty",
    ): "U_MODEL U_OF_CORRECTION U_ABSORPTION U_SOFT_ABSORPTION SOFT_KEV relative_uncertainty table_effect",
    ("analysis.moisture.solution", "analysis.moisture.checks"): "extrapolation_warning",
    ("app.cli.options", "app.services.scheduling"): "parse_start",
    (
        "app.core.toml_editing",
        "app.services.bench_editing",
    ): "checked_entry save_instrument save_bench_details",
    ("app.core.toml_editing", "app.core.atomic_write"): "write_text",
    ("app.engine.guards", "app.engine.climate_hold"): "hold_for_climate",
    ("app.engine.method", "app.engine.plan"): "Step Plan",
    ("app.engine.method", "app.core.published_case"): "ReferenceComparison PublishedCase",
    ("app.engine.progress", "app.engine.step_runner"): "Estimate",
    ("app.engine.session", "app.engine.operator"): "Operator",
    ("app.engine.simulation", "app.engine.operator"): "SimulatorControl",
    ("app.gui.forms.form", "app.gui.forms.labels"): "Note keyed_fields title_of unit_of",
    ("app.gui.worker", "app.gui.failure"): "Failure CANCELLED failure_of",
    ("app.methods.afm.options", "app.methods.statistics.options"): "listed check_interactions",
    ("app.methods.afm.plan", "app.methods.afm.steps"): "MICROSCOPE TABLE SCAN_S",
    ("app.methods.afm.reduction", "app.methods.afm.measuring"): "observe_in_run",
    ("app.methods.afm.validation", "app.methods.statistics.validation"): "PASTES OXIDE RESISTIVITY",
    (
        "app.methods.moisture.analysers",
        "app.methods.statistics.precision",
    ): "PrecisionOptions study_of analyse_files recognises",
    (
        "app.methods.moisture.parameters",
        "app.methods.moisture.options",
    ): "GeneratorEntry StabilityEntry FormulaEntry",
    ("app.methods.statistics.precision", "app.methods.statistics.analysers"): "ANALYSERS",
    (
        "app.register.entries",
        "app.services.register_editing",
    ): "LONGEST_ID item_kinds add_item update_item save_item changed_item checked_item",
    ("app.report.formatting", "analysis.units"): "UNITS unit_text",
    ("app.services.adoption", "app.register.traceability"): "items_of",
    ("app.services.monitor", "app.engine.status"): "RunStatus status_of",
    ("app.store.database", "app.store.opening"): "open_store",
    ("app.store.ownership", "app.engine.status"): "state_of",
    ("drivers.link.transport", "drivers.link.address"): "ADDRESS_FORMS is_address open_transport",
    ("drivers.tables.headers", "analysis.units"): "spell_unit",
    ("sim.moisture.world", "sim.moisture.bench"): "ROOM_AIR_LET_IN",
}

# Old name: new name, in any module that has the new one.
RENAMED = {
    "Backstage": "SimulatorControl",
    "BackstageDevice": "ControlDevice",
    "Booking": "Preflight",
    "Clerk": "StoreWorker",
    "Comparand": "ReferenceComparison",
    "Desk": "GuiContext",
    "Dossier": "ReportData",
    "Glance": "RunSnapshot",
    "Lookout": "PlausibilityCheck",
    "MOST": "MAX_EFFECTS",
    "MOST_SPOILT_ATTEMPTS": "MAX_INVALID_ATTEMPTS",
    "Rival": "Alternative",
    "ServedBackstage": "ServedSimulatorControl",
    "Silence": "ReplyTimeout",
    "Sitting": "RunExecutor",
    "Standing": "RunStatus",
    "Stepper": "StepRunner",
    "TypedBalance": "ManualBalance",
    "TypedBalanceOptions": "ManualBalanceOptions",
    "TypedClimate": "ManualClimate",
    "TypedClimateOptions": "ManualClimateOptions",
    "TypedInstrument": "ManualInstrument",
    "Watch": "RunMonitor",
    "book": "run_preflight",
    "dossier_of": "report_data_of",
    "file_as_run": "save_as_run",
    "glance": "snapshot",
    "judge_rivals": "judge_alternatives",
    "standing_of": "status_of",
}
PREFIXES = {"MOST_": "MAX_", "LEAST_": "MIN_"}

# Class: its methods and attributes, old and new.
MEMBERS = {
    "analysis.afm.images:Measured": {"doubts": "warnings"},
    "app.engine.executor:RunExecutor": {
        "booking": "preflight",
        "unheeded": "pending_request",
        "sit": "execute",
    },
    "app.engine.session:Session": {"doubt": "reject", "doubts": "rejections", "vouched": "confirmed"},
    "app.gui.context:Page": {"desk": "context"},
    "app.gui.editors.editor:Editor": {"desk": "context"},
    "app.gui.pages.analyse:AnalysePage": {"standing": "status"},
    "app.gui.pages.budget:BudgetPage": {"standing": "status"},
    "app.gui.pages.results:ResultsPage": {"standing": "status"},
    "app.gui.pages.run:RunPage": {"glance": "snapshot"},
    "app.gui.work.results:RunView": {"standing": "status"},
    "app.gui.workspace:Workspace": {"desk": "context"},
    "app.report.certificate:Certificate": {"dossier": "report"},
    "app.report.index:Entry": {"dossier": "report"},
    "app.services.monitor:RunMonitor": {"glance": "snapshot"},
    "app.services.monitor:RunSnapshot": {"standing": "status"},
    "sim.world:Surroundings": {"sitting": "resumes"},
}

# Function: its keyword arguments, old and new.
ARGUMENTS = {
    "analysis.afm.images:Measured.__init__": {"doubts": "warnings"},
    "analysis.scattering.alternatives:judge_alternatives": {"rivals": "alternatives"},
    "analysis.scattering.alternatives:remedies": {"rivals": "alternatives"},
    "analysis.scattering.sizing:size_spheres": {"rivals": "alternatives"},
    "app.cli.foreground:briefing": {"bookings": "preflights"},
    "app.cli.foreground:dry_run": {"bookings": "preflights"},
    "app.cli.foreground:expected_end": {"bookings": "preflights"},
    "app.engine.executor:RunExecutor.__init__": {"booking": "preflight"},
    "app.engine.operator:Operator.__init__": {"backstage": "simulator"},
    "app.gui.context:GuiContext.is_going": {"standing": "status"},
    "app.gui.context:Page.__init__": {"desk": "context"},
    "app.gui.editors.editor:Editor.__init__": {"desk": "context"},
    "app.gui.editors.mass:DesignEditor.__init__": {"desk": "context"},
    "app.gui.pages.analyse:AnalysePage.__init__": {"desk": "context"},
    "app.gui.pages.bench:BenchPage.__init__": {"desk": "context"},
    "app.gui.pages.budget:BudgetPage.__init__": {"desk": "context"},
    "app.gui.pages.charts:Charts.__init__": {"desk": "context"},
    "app.gui.pages.charts:Charts.present": {"glance": "snapshot"},
    "app.gui.pages.procedure_form:ProcedureForm.__init__": {"desk": "context"},
    "app.gui.pages.register:RegisterPage.__init__": {"desk": "context"},
    "app.gui.pages.results:ResultsPage.__init__": {"desk": "context"},
    "app.gui.pages.run:RunPage.__init__": {"desk": "context"},
    "app.gui.pages.run_text:headline": {"standing": "status"},
    "app.gui.pages.run_text:left_text": {"standing": "status"},
    "app.gui.pages.run_text:reading_text": {"standing": "status"},
    "app.gui.pages.run_text:wall_seconds_left": {"standing": "status"},
    "app.gui.pages.setup:SetupPage.__init__": {"desk": "context"},
    "app.gui.work.results:RunView.__init__": {"standing": "status"},
    "app.gui.work.results:verdict": {"standing": "status"},
    "app.gui.workspace:Workspace.__init__": {"desk": "context"},
    "app.gui.writing:WriteButton.__init__": {"desk": "context"},
    "app.methods.scattering.evaluation:evaluate_patterns": {"rivals": "alternatives"},
    "app.report.certificate:Certificate.__init__": {"dossier": "report"},
    "app.report.certificate:Certificate.of": {"dossier": "report"},
    "app.report.certificate:banners": {"dossier": "report"},
    "app.report.dcc:render": {"dossier": "report"},
    "app.report.formats:write_report": {"dossier": "report"},
    "app.report.html:render": {"dossier": "report"},
    "app.report.index:Entry.__init__": {"dossier": "report"},
    "app.report.pdf:render": {"dossier": "report"},
    "app.services.monitor:RunSnapshot.__init__": {"standing": "status"},
    "sim.world:Surroundings.__init__": {"sitting": "resumes"},
}


def _warn(old: str, new: str) -> None:
    """Warn at the caller's own line, since Python hides this category anywhere else."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_code.co_filename in (__file__, importlib.__file__):
        level, frame = level + 1, frame.f_back
        while frame and frame.f_code.co_filename.startswith("<frozen importlib"):  # `warn` skips these
            frame = frame.f_back
    warnings.warn(f"{old} is deprecated; use {new}", DeprecationWarning, stacklevel=level)


class _Finder:
    serves_metrobench = True

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(("app.", "analysis.", "drivers.", "sim.")):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        elif spec is None and name in MODULES:
            return ModuleSpec(name, _MovedLoader())  # type: ignore[arg-type]
        return spec


class _MovedLoader:
    """Puts the new module itself under the old path."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        _warn(old, MODULES[old])
        sys.modules[old] = importlib.import_module(MODULES[old])


class _Loader(SourceFileLoader):
    """Loads one of today's modules, and adds its old names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__class__ = _Module
        for owner, name, renames in _entries(ARGUMENTS, module):
            found = vars(owner)[name]
            either = _taking_old_arguments(getattr(found, "__func__", found), renames)
            setattr(owner, name, classmethod(either) if isinstance(found, classmethod) else either)
        for owner, name, renames in _entries(MEMBERS, module):
            for old, new in renames.items():
                setattr(getattr(owner, name), old, _OldMember(f"{name}.{old}", new))


def _entries(table: Mapping[str, Mapping[str, str]], module: ModuleType) -> list[tuple[Any, str, Any]]:
    """Return the module's rows of a table, each with the object that holds the name."""
    rows = []
    for place, renames in table.items():
        if place.startswith(f"{module.__name__}:"):
            *classes, name = place.partition(":")[2].split(".")
            rows.append((functools.reduce(getattr, classes, module), name, renames))
    return rows


class _Module(ModuleType):
    """A module whose old names can be read and set."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":  # for `import *`
            names = [*(each for each in vars(self) if not each.startswith("_")), *_moved_from(self)]
            if (old := _old_names(names)) or _moved_from(self):
                return [*names, *old]
        if place := _new_place(self, name):
            return getattr(*place)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        old = name not in vars(self) and not isinstance(value, ModuleType)
        module, name = (old and _new_place(self, name)) or (self, name)
        vars(module)[name] = value


def _moved_from(module: ModuleType) -> dict[str, str]:
    here = module.__name__
    return {name: home for (was, home), names in MOVED.items() if was == here for name in names.split()}


def _new_place(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """Return the module and the name that an old name stands for, with a warning."""
    new, homes = RENAMED.get(name, name), _moved_from(module)
    for old_prefix, new_prefix in PREFIXES.items():
        if new.startswith(old_prefix):
            new = new_prefix + new.removeprefix(old_prefix)
    if new not in homes and new not in vars(module):
        return None
    home = homes.get(new, module.__name__)
    _warn(f"{module.__name__}.{name}", f"{home}.{new}")
    return importlib.import_module(home), new


def _old_names(names: Sequence[str]) -> list[str]:
    prefixed = [
        old + name.removeprefix(new)
        for name in names
        for old, new in PREFIXES.items()
        if name.startswith(new)
    ]
    return [*prefixed, *(old for old, new in RENAMED.items() if new in names)]


class _OldMember:
    """An old name of a method or an attribute."""

    def __init__(self, old: str, new: str) -> None:
        self._old, self._new = old, new

    def __get__(self, instance: Any, kind: type) -> Any:
        if instance is None and not hasattr(kind, self._new):
            return self
        _warn(self._old, f"{kind.__name__}.{self._new}")
        return getattr(kind if instance is None else instance, self._new)

    def __set__(self, instance: Any, value: Any) -> None:
        _warn(self._old, f"{type(instance).__name__}.{self._new}")
        setattr(instance, self._new, value)


def _taking_old_arguments(function: Callable[..., Any], renames: Mapping[str, str]) -> Callable[..., Any]:
    @functools.wraps(function)
    def either(*args: Any, **kwargs: Any) -> Any:
        for old in renames.keys() & kwargs.keys():
            _warn(f"The argument {old} of {function.__qualname__}", renames[old])
            kwargs[renames[old]] = kwargs.pop(old)
        return function(*args, **kwargs)

    # A program that binds its arguments by the signature must find the released names there.
    signature, released = inspect.signature(function), {new: old for old, new in renames.items()}
    parameters = [each.replace(name=released.get(name, name)) for name, each in signature.parameters.items()]
    either.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return either


if not any(getattr(finder, "serves_metrobench", False) for finder in sys.meta_path):
    sys.meta_path.insert(0, _Finder())
