"""An Alicat mass-flow controller, with the habits that its users have reported."""

import re
from collections.abc import Mapping
from typing import Any

from analysis.moisture.permeation import molar_volume
from sim.device import SERIAL_PREFIX, LineDevice
from sim.moisture.bench import GasBench
from sim.moisture.sources import Throttle

GASES = {0: "Air", 1: "Ar", 7: "He", 8: "N2"}
PA_PER_PSI = 6894.757293168
# A column's code, its name, its name before firmware 6v, and its unit if that is not the flow's.
COLUMNS = {
    "pressure": (2, "Abs Press", "Pressure", "PSIA"),
    "temperature": (3, "Flow Temp", "Temperature", "`C"),
    "volume": (4, "Volu Flow", "Volumetric", "CCM"),
    "flow": (5, "Mass Flow", "Mass", ""),
    "set point": (37, "Mass Flow Setpt", "SetPoint", ""),
    "drive": (13, "Valve Drive", "Drive", "%"),
    "total": (9, "Total Mass", "Totalizer", "SL"),
}


class AlicatController(LineDevice):
    terminator = "\r"

    def __init__(self, bench: GasBench, throttle: Throttle, number: int = 1) -> None:
        self._bench, self._throttle, self._serial = bench, throttle, f"{SERIAL_PREFIX}{4100 + number}"
        self.unit, self.firmware, self.gas = "A", (10, 20), 8
        self.reference_c, self.reference_psia = 25.0, 14.696
        self.frames_per_set = 1  # some answer with none, and some with two
        self.ramp_sccm_per_s = 0.0  # 0 for none
        self.stray_frames = 0  # each comes ahead of one reply
        self.analogue = self.streaming = self.held = self.totaliser = False
        self.columns = ["pressure", "temperature", "volume", "flow", "set point"]
        self.flow_unit = "SCCM"  # or NCCM; the reference above is that of this unit
        self.stream_stop = "@@ "  # or "@@="
        self.padding = ""
        self.status: list[str] = []
        self.requested = self._ramp_from = throttle.indicated * self._sccm_per_mol
        self._set_at = 0.0

    @property
    def _sccm_per_mol(self) -> float:
        return 1000 * molar_volume(self.reference_c, self.reference_psia * PA_PER_PSI)

    def match(self, options: Mapping[str, Any]) -> None:
        self.unit = options.get("unit", "A")

    def power_cycle(self) -> None:
        self._bench.advance()
        self.held = False
        self._set(0.0)

    def reply(self, command: str) -> list[str]:
        self._bench.advance()
        if command.startswith(self.stream_stop):
            self.streaming = False
            return []
        if self.streaming:  # a device here speaks only when spoken to, so the stream comes in bursts
            return [f"@{self._frame()[1:]}"] * 3
        if command[:1].upper() != self.unit:
            return []
        lines = self._carry_out(command[1:].removeprefix("$$").strip().upper())
        if self.stray_frames and command[1:]:
            self.stray_frames -= 1
            lines.insert(0, self._frame())
        return [line + self.padding for line in lines]

    def _carry_out(self, body: str) -> list[str]:
        if match := re.fullmatch(r"S ?([-+]?\d*\.?\d+)", body):
            if not self.analogue:
                self._set(float(match[1]))
            return [self._frame()] * self.frames_per_set
        if body == "@ @":
            self.streaming = True
            return []
        if body == "??M*":
            return self._manufacturer()
        if body == "??D*":
            return self._layout()
        if body in ("H", "HP", "C"):
            self.held = body != "C"
        elif (match := re.fullmatch(r"G ?(\d+)", body)) and int(match[1]) in GASES:
            self.gas = int(match[1])
        elif body:
            answer = self._answers().get(body)
            return [f"{self.unit} {answer}" if answer else "?"]
        return [self._frame()]

    def _answers(self) -> dict[str, str]:
        answers = {"VE": f"  {self._version} Jan  9 2025,15:04:07", "R122": "  122 = 37"}
        if self.firmware >= (9, 0):
            answers["LS"] = f"{self._set_point():+08.1f} {self.requested:+08.1f} 12 {self.flow_unit}"
        if self.firmware >= (10, 5):
            for kind, celsius in {"S": 25.0, "N": 0.0, self.flow_unit[0]: self.reference_c}.items():
                answers[f"DCFRT {kind}"] = f"{celsius:+07.2f} 2 `C"
                answers[f"DCFRP {kind}"] = f"{self.reference_psia:+08.3f} 10 PSIA"
            answers["LSS"] = "A" if self.analogue else "S"
        return answers

    @property
    def _version(self) -> str:
        return "{}v{:02d}.0-R24".format(*self.firmware)

    def _manufacturer(self) -> list[str]:
        rows = ["ALICAT SCIENTIFIC", "", "", "", "Model Number MC-Simulator", f"Serial Number {self._serial}"]
        rows += [
            "Date Manufactured",
            "Date Calibrated",
            "Calibrated By",
            f"Software Revision {self._version}",
        ]
        return [f"{self.unit}  M{at:02d} {row}" for at, row in enumerate(rows)]

    @property
    def _shown(self) -> list[str]:
        return [*self.columns, *(["total"] if self.totaliser else [])]

    def _layout(self) -> list[str]:
        columns = [(*COLUMNS[each][:3], COLUMNS[each][3] or self.flow_unit) for each in self._shown]
        if self.firmware < (6, 0):
            rows = ["NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__", "Unit ID     char   A   Z   na"]
            rows += [f"{name:11} signed    +0000.0  +9999.9 {unit:>8}" for _, _, name, unit in columns]
            rows += ["Gas         string   Air   D2   na", "Status      string    na  HLD   na"]
        else:
            rows = ["ID_ NAME________ TYPE_______ WIDTH NOTES_______", "700 Unit ID      string   1"]
            rows += [f"{code:03d} {name:26} s decimal 8/1 012 02 {unit}" for code, name, _, unit in columns]
            rows += ["703 Gas          string   6", "702 *Status      string   3 HLD"]
        return [f"{self.unit} D{at:02d} {row}" for at, row in enumerate(rows)]

    def _set(self, sccm: float) -> None:
        self._ramp_from, self._set_at = self._set_point(), self._bench.clock.monotonic()
        self.requested = min(max(sccm, 0.0), self._throttle.full_scale * self._sccm_per_mol)
        self._throttle.set(self.requested / self._sccm_per_mol)

    def _set_point(self) -> float:
        if not self.ramp_sccm_per_s:
            return self.requested
        reach = self.ramp_sccm_per_s * (self._bench.clock.monotonic() - self._set_at)
        return min(max(self.requested, self._ramp_from - reach), self._ramp_from + reach)

    def _frame(self) -> str:
        set_point = self._set_point()
        flow = set_point * self._throttle.noise.normal(1, 3e-4) if self._throttle.supplied else 0.0
        values = {"volume": flow * 14.696 / 29.4, "flow": flow, "set point": set_point, "total": 1234.5}
        shown = {"pressure": "+029.40", "temperature": "+024.48", "drive": "+041.20"}
        shown |= {name: f"{value:+08.1f}" for name, value in values.items()}
        words = [f"{GASES[self.gas]:>6}", *(["HLD"] if self.held else []), *self.status]
        return " ".join([self.unit, *(shown[each] for each in self._shown), *words])
