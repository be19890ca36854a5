"""The options that every Modbus instrument has."""

from typing import Literal

from pydantic import model_validator

from drivers.instrument import Options
from drivers.setting import setting


class ModbusOptions(Options):
    address: int = setting(1, title="Modbus address", main=True, ge=0, le=255)
    protocol: Literal["rtu", "tcp"] = setting(
        "rtu",
        title="Protocol",
        help="A plain serial server on the network still carries RTU",
        choices={"rtu": "Modbus RTU", "tcp": "Modbus TCP"},
    )

    @model_validator(mode="after")
    def _names_one_device(self) -> "ModbusOptions":
        if not (1 <= self.address <= 247 or (self.protocol == "tcp" and self.address == 255)):
            raise ValueError("address should be 1 to 247, or 255 for a device that is itself on Modbus TCP")
        return self
