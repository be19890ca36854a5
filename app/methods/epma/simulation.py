"""The simulated probe that an EPMA procedure describes."""

from dataclasses import replace

from analysis.epma.matrix import Conditions
from analysis.epma.matrix_uncertainty import relative_uncertainty
from analysis.epma.xrays import excited_line
from app.core.settings import SettingsError
from app.engine.method import Job
from app.methods.epma.items import Material, materials_of
from app.methods.epma.parameters import EpmaParameters, LineEntry
from sim.epma import scene
from sim.epma.world import EpmaWorld
from sim.world import Surroundings

_USUAL_DEAD_TIME_US = (1.5, 0.1)  # with its u, of a spectrometer that the procedure does not describe


def simulate(job: Job[EpmaParameters], surroundings: Surroundings) -> EpmaWorld:
    """Return a simulated probe with the job's specimen, standards, lines and dead times."""
    parameters, reduction, materials = job.parameters, job.parameters.reduction, materials_of(job)
    specimen = None if parameters.task == "dead-time" else _specimen(job, materials.get(parameters.specimen))
    dead_times = {line.spectrometer: _USUAL_DEAD_TIME_US for line in parameters.lines}
    dead_times |= {each.number: (each.dead_time_us, each.u_dead_time_us) for each in parameters.spectrometers}
    standards = [
        scene.Material(
            name,
            materials[name].fractions,
            {
                line.element: materials[name].standard(line.element, reduction.u_standard).u_fraction
                for line in parameters.lines
                if line.standard == name
            },
        )
        for name in parameters.standard_ids()
    ]
    settings = [
        scene.Setting(
            line.element,
            line.line,
            line.spectrometer,
            line.standard,
            line.peak_s,
            line.background_s,
            line.low_mm,
            line.high_mm,
            _u_matrix(parameters, line, specimen, materials[line.standard]),
            tuple(line.more_mm),
        )
        for line in parameters.lines
    ]
    beam = (parameters.beam_kv, parameters.take_off_deg, parameters.current_na)
    uncertainties = (reduction.u_background, reduction.u_current, reduction.u_range_gain)
    controls = [_control(job, materials[name]) for name in parameters.controls()]
    probe = scene.Scene(specimen, standards, settings, dead_times, *beam, *uncertainties)
    return EpmaWorld(replace(probe, controls=controls, table=reduction.absorption), surroundings)


def _control(job: Job[EpmaParameters], material: Material) -> scene.Material:
    if not material.fractions:
        cause = "to be simulated, it needs a composition"
        raise SettingsError(job.origin, [(("items", material.name), cause)])
    spreads = {element: u / 100 for element, (_, u) in material.wt_pct.items() if u}
    return scene.Material(material.name, material.fractions, spreads)


def _specimen(job: Job[EpmaParameters], material: Material | None) -> scene.Material:
    if material is None or not material.fractions or not job.parameters.lines:
        cause = "to be simulated, it needs lines, and a specimen with a nominal composition"
        raise SettingsError(job.origin, [(("parameters",), cause)])
    fractions, spreads = material.fractions, {}
    for at, each in enumerate(job.parameters.simulated_spread):
        if each.element not in fractions or each.element == max(fractions, key=fractions.__getitem__):
            cause = "should be an element of the specimen, other than the main one, which takes up the rest"
            raise SettingsError(job.origin, [(("parameters", "simulated_spread", at, "element"), cause)])
        spreads[each.element] = each.regions_wt_pct / 100, each.points_wt_pct / 100
    return scene.Material(material.name, fractions, spreads=spreads)


def _u_matrix(
    parameters: EpmaParameters, line: LineEntry, specimen: scene.Material | None, standard: Material
) -> float:
    if specimen is None or parameters.reduction.u_matrix is not None:
        return parameters.reduction.u_matrix or 0.0
    conditions = Conditions(parameters.beam_kv, parameters.take_off_deg, parameters.reduction.absorption)
    found = excited_line(line.element, line.line, parameters.beam_kv)
    return relative_uncertainty(specimen.fractions, standard.fractions, found, conditions)
