"""Lets a run in another process reach a served bench's operator and truth: a line of JSON each way."""

import json

from sim.device import LineDevice
from sim.world import World


class ControlDevice(LineDevice):
    def __init__(self, world: World) -> None:
        self._world = world

    def reply(self, command: str) -> str:
        try:
            request = json.loads(command)
            answer = (
                self._world.operate(request["operate"]) if "operate" in request else dict(self._world.truth())
            )
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            return json.dumps({"error": str(error)})
        return json.dumps({"answer": answer})
