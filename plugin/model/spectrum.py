"""Define a load's response spectrum."""

from typing import Annotated, Literal

from pydantic import Field

from lattice2shell.errors import InputError
from lattice2shell.model.kinds import Direction
from lattice2shell.model.table import Table
from lattice2shell.model.units import Acceleration, Number

_NEEDS = {
    None: ("periods", "accelerations"),
    "EN 1998": ("ag", "ground", "type"),
    "ASCE 7": ("SDS", "SD1", "TL"),
    "GB 50011": ("alpha_max", "Tg"),
}
_NEEDS_VERTICAL = _NEEDS | {"EN 1998": ("ag", "type"), "ASCE 7": ("SDS", "Cv")}


class Spectrum(Table):
    direction: Literal["x", "y", "z"] | Direction = Field(description="Of the shaking: an axis, or a vector")
    damping: Number = Field(default=0.05, gt=0, lt=0.5, description="Of every mode, as a part of critical")
    periods: list[Annotated[Number, Field(ge=0)]] | None = Field(default=None, min_length=2, description="In s, rising")
    accelerations: list[Annotated[Acceleration, Field(ge=0)]] | None = Field(
        default=None, description="At each period, and linear between them"
    )
    code: Literal["EN 1998", "ASCE 7", "GB 50011"] | None = Field(default=None, description="In place of that table")
    ag: Acceleration | None = Field(default=None, gt=0, description="EN 1998: the design acceleration on rock")
    ground: Literal["A", "B", "C", "D", "E"] | None = Field(default=None, description="EN 1998: the ground type")
    type: Literal[1, 2] = Field(default=1, description="EN 1998: the spectrum's type")
    SDS: Number | None = Field(default=None, gt=0, description="ASCE 7: at short periods, in g")
    SD1: Number | None = Field(default=None, gt=0, description="ASCE 7: at 1 s, in g")
    TL: Number | None = Field(default=None, gt=0, description="ASCE 7: the long period, in s")
    Cv: Number | None = Field(default=None, gt=0, description="ASCE 7: the vertical coefficient")
    alpha_max: Number | None = Field(default=None, gt=0, description="GB 50011: that of this direction")
    Tg: Number | None = Field(default=None, ge=0.1, description="GB 50011: the characteristic period, in s")

    @property
    def vector(self) -> tuple[float, ...]:
        return (
            tuple(float(axis == self.direction) for axis in "xyz")
            if isinstance(self.direction, str)
            else self.direction
        )

    @property
    def vertical(self) -> bool:
        return not any(self.vector[:2])

    def check(self, place: str) -> None:
        """Refuse a spectrum that lacks a key, or has one of another code."""
        if not any(self.vector) or (self.code and self.vector[2] and not self.vertical):
            raise InputError(f'{place}.direction: give "x", "y", "z" or a vector, for a code level or vertical.')
        for key in (_NEEDS_VERTICAL if self.vertical else _NEEDS)[self.code]:
            if getattr(self, key) is None:
                raise InputError(f"{place}.{key} is missing. Add it{'' if self.code else ', or give a `code`'}.")
        taken = {"direction", "damping", "code", *_NEEDS[self.code], *_NEEDS_VERTICAL[self.code]}
        if stray := sorted(set(self.model_dump(exclude_defaults=True)) - taken):
            raise InputError(f"{place}.{stray[0]}: {self.code or 'a table'} does not take it. Remove the key.")
        if self.periods and (
            sorted(set(self.periods)) != self.periods or len(self.periods) != len(self.accelerations or ())
        ):
            raise InputError(f"{place}: give rising `periods`, and as many `accelerations`.")
