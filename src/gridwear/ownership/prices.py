"""The ownership prices that dispatch sees."""

from dataclasses import dataclass

from gridwear.ownership.wear import DepthCurve


@dataclass(frozen=True, slots=True)
class GensetPrice:
    """A genset's ownership price per running hour."""

    per_h: float

    @property
    def value(self) -> float:
        """The price per unit of usage: a running hour."""
        return self.per_h


@dataclass(frozen=True, slots=True)
class BatteryPrice:
    """A battery's ownership price, with what turns it into a price per kWh.

    `stress` is last year's effective over actual A.h, and `capacity_ah` is today's, after fade.
    Under depth-aware pricing `depth_curve` holds depths from 0 to 1 and Φ at each, and a
    discharging step costs `per_effective_ah` × `capacity_ah` × ΔΦ in place of `per_kwh`.
    """

    per_effective_ah: float
    stress: float
    voltage_v: float
    capacity_ah: float
    discharge_efficiency: float = 1.0
    depth_curve: DepthCurve | None = None

    @property
    def value(self) -> float:
        """The price per unit of usage: an effective A.h."""
        return self.per_effective_ah

    @property
    def per_kwh(self) -> float:
        """The price per kWh drawn from the cells."""
        return self.per_effective_ah * self.stress * 1000 / self.voltage_v

    @property
    def per_bus_kwh(self) -> float:
        """The price per kWh delivered to the bus."""
        return self.per_kwh / self.discharge_efficiency
