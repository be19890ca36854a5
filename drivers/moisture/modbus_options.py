"""The options that every Modbus instrument has."""

from typing import Literal

from pydantic import Field, model_validator

from drivers.instrument import Options


class ModbusOptions(Options):
    address: int = Field(1, ge=0, le=255)
    protocol: Literal["rtu", "tcp"] = "rtu"  # a plain serial server on the network still carries RTU

    @model_validator(mode="after")
    def _names_one_device(self) -> "ModbusOptions":
        if not (1 <= self.address <= 247 or (self.protocol == "tcp" and self.address == 255)):
            raise ValueError("address should be 1 to 247, or 255 for a device that is itself on Modbus TCP")
        return self
