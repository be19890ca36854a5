"""Plans an AFM run, in which each image step takes the next export, whichever sample it shows."""

from functools import partial

from analysis.errors import AnalysisError
from app.core.settings import SettingsError
from app.engine.method import Job
from app.engine.plan import Plan, Step
from app.methods.afm import earlier
from app.methods.afm.items import GratingItem, NanoparticlesItem
from app.methods.afm.parameters import AfmParameters
from app.methods.afm.steps import SCAN_S, take_image


def plan(job: Job[AfmParameters]) -> Plan:
    """Check that there are enough gratings for the curve, and return the run's steps."""
    from analysis.afm.calibration import check_enough
    from analysis.afm.campaign import UNCALIBRATED

    parameters, count = job.parameters, job.parameters.image_count
    job.item(parameters.sample, NanoparticlesItem)
    if heights := [job.item(each, GratingItem).certificate.input(each).value for each in parameters.gratings]:
        try:
            check_enough(parameters.curve, heights)
        except AnalysisError as error:
            raise SettingsError(job.origin, [(("parameters", "curve"), str(error))]) from None
    steps = [
        Step(f"image-{at + 1}", f"Image {at + 1} of {count}", partial(take_image, parameters, at), SCAN_S)
        for at in range(count)
    ]
    notes = [f"Takes {count} images from {parameters.watch.folder}; `metrobench finish` ends the run sooner."]
    warnings = [] if heights else [UNCALIBRATED]
    return Plan([*earlier.steps(parameters), *steps], notes, warnings, watch=parameters.watch)
