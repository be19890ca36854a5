"""Puts prompts to a person, or to the simulated operator."""

from collections.abc import Mapping
from typing import Any, Protocol

from app.engine.control import Control
from drivers.prompt import Prompt


class SimulatorControl(Protocol):
    """Access to a simulated bench other than through its instruments: its operator and its true values."""

    def operate(self, action: Mapping[str, Any]) -> str:
        """Have the simulated operator carry out a prompt's action, and return the answer."""

    def truth(self) -> Mapping[str, float]:
        """Return the simulator's true values, by the name of the result."""


class Operator:
    """The operator of a run: a person, the simulated operator, or the latter with a person confirming."""

    def __init__(self, control: Control, simulator: SimulatorControl | None, confirm: bool) -> None:
        self._control, self._simulator, self._confirm = control, simulator, confirm

    def ask(self, prompt: Prompt) -> str:
        """Put a prompt to the operator, and return the answer."""
        if self._simulator is None:
            return self._control.ask(prompt)
        if self._confirm:  # the handling takes simulated time, and a person is watching
            self._control.live.activity = f"Simulated operator: {prompt.text}"
            self._control.publish()
        answer = self.tell(prompt)
        if not self._confirm:
            return answer
        hint = f" The simulated display shows {answer}." if prompt.typed else ""
        return self._control.ask(Prompt(**{**vars(prompt), "detail": (prompt.detail + hint).strip()}))

    def tell(self, prompt: Prompt) -> str:
        """Have the simulated operator, if there is one, carry out a prompt without asking a person.

        Returns its answer, or else the prompt's first choice, or else an empty string.
        """
        answer = self._simulator.operate(prompt.action) if self._simulator else ""
        return answer or (prompt.choices[0] if prompt.choices else "")
