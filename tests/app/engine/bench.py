"""A small design on the simulated turntable, with hooks into the run as it goes."""

import threading

import tomlkit

from app.engine.executor import RunExecutor
from app.engine.listener import Listener
from app.engine.plan import Plan, Step
from app.engine.preflight import Preflight
from app.engine.simulation import Simulation
from app.services.acquisition import enqueue, prepare
from app.services.jobs import make_job
from app.store import history
from app.store.ownership import own
from app.store.runs import get_run
from tests.support import example, merged

READINGS_PER_CYCLE = 10  # climate, four weighings, climate


def small(**changes):
    parameters = {
        "comparisons": [{"plus": "500 + 500a", "minus": "1mg"}, {"plus": "500a", "minus": "500"}],
        "sensitivity_weight": None,
        "cycles": 3,
        "trials": 0,
    }
    return merged(example("microgram", parameters=parameters), changes)


def write_small(lab, name="small", **changes):
    path = lab.procedures / f"{name}.toml"
    path.write_text(tomlkit.dumps(small(**changes)), encoding="utf-8")
    return path


class Trial(Listener):
    """One run. `at[seq]` is called with the trial once that reading is committed."""

    def __init__(self, lab, procedure=None, actions=None, at=None, seed=0, faults=0.0, confirm=False):
        self.lab, self.at, self.interrupt = lab, dict(at or {}), threading.Event()
        self.job = make_job(procedure or small(), "procedure")
        self.preflight = prepare(lab, self.job, simulated=True)
        if actions:
            steps = [
                Step(str(number), f"step {number}", action, 1.0) for number, action in enumerate(actions)
            ]
            self.preflight = Preflight(self.job, Plan(steps), self.preflight.entries)
        (self.run,) = enqueue(lab, [self.job], Simulation(seed, faults=faults, confirm=confirm))

    def execute(self):
        with own(self.lab.store, self.run):
            run = get_run(self.lab.store, self.run.id)
            self.executor = RunExecutor(self.lab, self.lab.bench(), run, self.preflight, self, self.interrupt)
            self.run = self.executor.execute()
        self.interrupt.clear()
        return self

    def reading(self, run, seq):
        if seq in self.at:
            self.at.pop(seq)(self)

    @property
    def world(self):
        return self.executor.simulated.world

    def ports(self):
        return self.executor.simulated.server.ports.values()

    def port(self, role):
        address = self.executor.simulated.entries[role].address
        return next(each for each in self.ports() if each.address == address)

    def readings(self):
        return list(history.readings_of(self.lab.store, self.run.id))

    def attempts(self, status):
        return [each for each in history.attempts_of(self.lab.store, self.run.id) if each.status == status]

    def events(self, kind):
        return [each.message for each in history.events_of(self.lab.store, self.run.id) if each.kind == kind]


class Witness(Trial):
    """Compares each reading, as it is committed, with the simulator's true reply to the latest query."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.checked, self.wrong = 0, []

    def reading(self, run, seq):
        stored = history.last_reading(self.lab.store, run.id)
        request, reply = self.port(stored.role).transcript[-1]
        words = reply.decode().split()
        column = {"indication": 2, "pressure": 0, "temperature": 2, "humidity": 4}[stored.quantity]
        self.checked += 1
        if request not in (b"S", b"SEND") or float(words[column]) != stored.value:
            self.wrong.append((stored, request, reply))
