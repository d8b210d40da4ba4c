"""Numbers of the model file: finite, and converted to the model's units where they carry their own."""

from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _in(metres: str, millimetres: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            raise ValueError("must be a number")
        if not isinstance(value, str):
            return value
        target = millimetres if (info.context or {}).get("units") == "mm-N" else metres
        number, _, name = value.strip().partition(" ")
        return _registry().Quantity(float(number), name).to(target).magnitude

    return BeforeValidator(convert)


Finite = Field(allow_inf_nan=False)
Number = Annotated[float, Finite, _in("", "")]
Angle = Annotated[float, Finite, _in("degree", "degree")]
Length = Annotated[float, Finite, _in("m", "mm")]
Area = Annotated[float, Finite, _in("m**2", "mm**2")]
Inertia = Annotated[float, Finite, _in("m**4", "mm**4")]
Force = Annotated[float, Finite, _in("N", "N")]
Torque = Annotated[float, Finite, _in("N*m", "N*mm")]
LineForce = Annotated[float, Finite, _in("N/m", "N/mm")]
Stress = Annotated[float, Finite, _in("Pa", "MPa")]
Density = Annotated[float, Finite, _in("kg/m**3", "tonne/mm**3")]
Acceleration = Annotated[float, Finite, _in("m/s**2", "mm/s**2")]
Temperature = Annotated[float, Finite, _in("K", "K")]
Expansion = Annotated[float, Finite, _in("1/K", "1/K")]
