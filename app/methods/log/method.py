"""The definition of the log method."""

from app.engine.method import Method, NamedJob
from app.methods.log.parameters import LogParameters
from app.methods.log.plan import plan, roles
from app.methods.log.reduction import analyse, live_figures
from sim.log.world import LogWorld


def run_title(parameters: LogParameters) -> str:
    """Return a title that names the instruments, or counts them if they are many."""
    names = [each.replace("_", " ") for each in parameters.instruments]
    return f"Log of {len(names)} instruments" if names[3:] else f"Log of {', '.join(names)}"


METHOD = Method(
    name="log",
    title="Log of any instruments",
    parameters=LogParameters,
    item_ids=lambda parameters: (),
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=lambda job, surroundings: LogWorld(surroundings),
    examples=("log.toml",),
    live_figures=live_figures,
    run_title=run_title,
    jobs=(NamedJob("Log instruments", "Record any instruments of the bench at an interval"),),
)
