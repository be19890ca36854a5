"""The generator's gas and the reference gas: how each is set, and checked against its set points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from analysis.moisture.permeation import Flow
from app.engine.session import Session
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.targets import REFERENCE, Target
from drivers.errors import InstrumentError
from drivers.moisture.roles import (
    FlowController,
    FlowReference,
    FrostPointGenerator,
    GasSelector,
    Oven,
    usable,
)
from drivers.readings import Measurement

MAX_PRESSURE_ERROR = 0.2  # weather and altitude stay within this, and a wrong unit does not

Tags = Mapping[str, Any]


class Gas(Protocol):
    """A source of gas whose conditions can be set and checked."""

    def set(self) -> None: ...

    def trouble(self, tags: Tags) -> str:
        """Read and record the conditions, and return what is wrong with them, or an empty string."""


def flagged(reading: Measurement) -> str:
    """Return a message that names the reading's flags."""
    return f"the {reading.quantity} reading is {', '.join(reading.flags)}"


def require_pressure(parameters: MoistureParameters, pressure: Measurement) -> None:
    """Raise `InstrumentError` if the line pressure is far from the procedure's."""
    if abs(pressure.value / parameters.pressure_pa - 1) > MAX_PRESSURE_ERROR:
        raise InstrumentError(
            f"the line pressure reads {pressure.value:.6g} Pa, not {parameters.pressure_pa:g} Pa; "
            "check the back-pressure regulator, and the instrument's pressure unit"
        )


@dataclass(frozen=True)
class GeneratorGas:
    """The gas from the generator under test, set by its flow controller and its oven."""

    session: Session
    parameters: MoistureParameters
    target: Target

    def set(self) -> None:
        entry, flow = self.target.entry, self.target.flow
        controller: FlowController = self.session.instrument(entry.flow_role, FlowController)
        oven: Oven = self.session.instrument(entry.oven_role, Oven)
        if self.parameters.carrier_gas and isinstance(controller, GasSelector):
            controller.select_gas(self.parameters.carrier_gas)
        controller.set_flow(flow.ml_min, FlowReference(flow.reference_c, flow.reference_pa))
        oven.set_temperature(self.target.oven_c)

    def trouble(self, tags: Tags) -> str:
        session, target, stability = self.session, self.target, self.parameters.stability
        entry = target.entry
        controller: FlowController = session.instrument(entry.flow_role, FlowController)
        flow, (reference_c, reference_pa) = controller.read_flow()
        gas = {"gas": controller.gas} if isinstance(controller, GasSelector) else {}
        session.record(
            entry.flow_role, flow, **tags, **gas, reference_c=reference_c, reference_pa=reference_pa
        )
        oven_trouble = self.oven_trouble(tags)
        share = Flow(flow.value, reference_c, reference_pa).mol_min / target.flow.mol_min
        if not usable(flow):
            return flagged(flow)
        if abs(share - 1) > stability.flow_tolerance_pct / 100:
            return f"the flow is {100 * share:.1f} % of its set point"
        return oven_trouble

    def oven_trouble(self, tags: Tags) -> str:
        """Read and record the oven's temperature, and return what is wrong with it, or an empty string."""
        role, wanted = self.target.entry.oven_role, self.target.oven_c
        oven: Oven = self.session.instrument(role, Oven)
        temperature = oven.read_temperature()
        self.session.record(role, temperature, **tags)
        if not usable(temperature):
            return flagged(temperature)
        if abs(temperature.value - wanted) > self.parameters.stability.oven_tolerance_k + 1e-9:
            return f"the oven is at {temperature.value:.2f} °C, not {wanted:g} °C"
        return ""


@dataclass(frozen=True)
class ReferenceGas:
    """The gas from the reference generator, set by its frost point."""

    session: Session
    parameters: MoistureParameters
    target: Target

    def set(self) -> None:
        self._reference.generate(self.target.frost_point_c)

    def trouble(self, tags: Tags) -> str:
        frost_point, pressure = self._reference.read_frost_point()
        self.session.record(REFERENCE, pressure, frost_point, **tags)
        if not usable(frost_point, pressure):
            return flagged(frost_point)
        require_pressure(self.parameters, pressure)
        if (
            abs(frost_point.value - self.target.frost_point_c)
            > self.parameters.stability.reference_tolerance_k
        ):
            return f"the reference is at {frost_point.value:.2f} °C, not {self.target.frost_point_c:.2f} °C"
        return ""

    @property
    def _reference(self) -> FrostPointGenerator:
        reference: FrostPointGenerator = self.session.instrument(REFERENCE, FrostPointGenerator)
        return reference
