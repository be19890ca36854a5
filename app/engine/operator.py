"""Puts prompts to a person, or to the simulated operator."""

from collections.abc import Mapping
from typing import Any, Protocol

from app.engine.control import Control
from drivers.prompt import Prompt


class SimulatorControl(Protocol):
    """The simulated bench, other than through its instruments."""

    def operate(self, action: Mapping[str, Any]) -> str: ...

    def truth(self) -> Mapping[str, float]: ...


class Operator:
    """Whoever handles things: a person, the simulated operator, or the second with the first confirming."""

    def __init__(self, control: Control, simulator: SimulatorControl | None, confirm: bool) -> None:
        self._control, self._simulator, self._confirm = control, simulator, confirm

    def ask(self, prompt: Prompt) -> str:
        if self._simulator is None:
            return self._control.ask(prompt)
        if self._confirm:  # its handling takes the bench's time, and a person is watching
            self._control.live.activity = f"Simulated operator: {prompt.text}"
            self._control.publish()
        answer = self.tell(prompt)
        if not self._confirm:
            return answer
        hint = f" The simulated display shows {answer}." if prompt.typed else ""
        return self._control.ask(Prompt(**{**vars(prompt), "detail": (prompt.detail + hint).strip()}))

    def tell(self, prompt: Prompt) -> str:
        answer = self._simulator.operate(prompt.action) if self._simulator else ""
        return answer or (prompt.choices[0] if prompt.choices else "")
