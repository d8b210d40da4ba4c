"""Read the supports and loads of an MAPDL archive, and the components and selections that they act on."""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.readers.decks.ansys.elements import BEAMS, LINKS, MASS, Database
from lattice2shell.readers.decks.ansys.text import SIGNIFICANT, Archive, Commands
from lattice2shell.readers.decks.gathered import LONGEST_RANGE
from lattice2shell.readers.decks.text import Defined, Unusable, real, whole

MOTIONS, FORCES = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"), ("FX", "FY", "FZ", "MX", "MY", "MZ")


class Loads(Commands):
    def __init__(self, archive: Archive, data: Database) -> None:
        super().__init__(archive)
        self.data, self.solved = data, False
        self.components = Defined[str, tuple[str, list[int]]]("the component")  # its kind and its numbers
        self._selected: dict[str, list[int] | str | None] = {"NODE": None, "ELEM": None}  # or an unread one's place
        self.nodal: dict[str, dict[tuple[int, int], float]] = {"D": {}, "F": {}}  # a later value replaces an earlier
        self._temperatures: dict[int, float] = {}
        self.reference, self._uniform = 0.0, list[float]()
        self._accelerations: dict[str, tuple[Floats, str]] = {}  # by component, or "" for all
        self._on_elements: list[tuple[str, str, set[int] | None]] = []  # loads that are not read, with their places

    def _on_solve(self, fields: list[str]) -> None:
        self.solved = True
        self._check_selection()

    def _on_cmblock(self, fields: list[str]) -> None:
        """Read a component. A number below zero ends a range."""
        numbers: list[int] = []
        for value in (value for values in self.archive.rows(self.archive.format()) for value in values):
            if -value - max(numbers[-1:], default=0) > LONGEST_RANGE:
                raise Unusable("a range is too long")
            numbers += range(numbers[-1] + 1, 1 - value) if value < 0 else [value] * (value > 0)
        self.components[fields[0]] = fields[1][:SIGNIFICANT], numbers

    def _on_allsel(self, fields: list[str]) -> None:
        self._selected = dict.fromkeys(self._selected, None if fields[0] in ("", "ALL") else self.model.place)

    def _on_nsel(self, fields: list[str]) -> None:
        """Follow a selection of all, or of one component. Any other choice matters only if something uses it."""
        by_name = self._name == "CMSEL"
        if by_name and fields[0] == "ALL":
            return self._on_allsel(fields)
        chosen = None if fields[0] == "ALL" else self.model.place
        if component := self.components.get(fields[1 if by_name else 3]):
            kind, numbers = component
            self._selected[kind] = numbers if fields[0] in ("", "S") else chosen
        elif by_name:
            self._selected["ELEM"] = self._selected["NODE"] = chosen
        else:
            self._selected["ELEM" if self._name[0] == "E" else "NODE"] = chosen

    def _check_selection(self) -> None:
        chosen, members = self._selected["ELEM"], self.data.numbers(*LINKS, *BEAMS, MASS)
        if isinstance(chosen, str) or (chosen is not None and not members <= set(chosen)):
            self.model.skip(
                "ESEL", "only the selected elements would be solved", chosen if isinstance(chosen, str) else ""
            )

    def _nodes(self, first: str, last: str = "", step: str = "") -> list[int]:
        """Return the nodes of a range, of the selection, or of a component."""
        if first[:1].isdigit():
            numbers = range(whole(first), whole(last or first) + 1, whole(step, 1) or 1)
            return [node for node in self.model.nodes if node in numbers] if numbers[1:] else [whole(first)]
        chosen = self._selected["NODE"]
        if first != "ALL":
            kind, own = self.components[first]
            self._refuse_if(kind != "NODE" or chosen is not None, "its component is not a whole one of nodes")
            return own
        if isinstance(chosen, str):
            self.model.skip("NSEL", "its choice of nodes is not followed, and is used", chosen)
            return []
        return list(self.model.nodes) if chosen is None else chosen

    def _on_d(self, fields: list[str]) -> None:
        labels = [fields[1], *filter(None, fields[6:11] if self._name == "D" else ())]
        for node in self._nodes(fields[0], fields[4], fields[5]):
            for label in labels:
                self._at_node(node, label, real(fields[2]))

    def _on_dblock(self, fields: list[str]) -> None:
        for node, label, value, *_ in ([*values, 0.0] for values in self.archive.rows(self.archive.format())):
            self._at_node(node, label, value)

    def _at_node(self, node: int, label: str, value: float) -> None:
        kind = self._name[0]
        labels = MOTIONS if kind == "D" else FORCES
        if label not in labels and (kind, label) != ("D", "ALL"):
            return self.model.skip(f"{self._name}.{label}")
        self.nodal[kind] |= {(node, dof): value for dof, own in enumerate(labels) if label in (own, "ALL")}

    def _on_acel(self, fields: list[str]) -> None:
        self._on_cmacel(["", *fields])

    def _on_cmacel(self, fields: list[str]) -> None:
        self._accelerations[fields[0]] = np.array([real(value) for value in fields[1:4]]), self.model.place

    def _on_sfe(self, fields: list[str]) -> None:
        self._on_elements.append((self._name, self.model.place, {int(fields[0])} if fields[0].isdigit() else None))

    def _on_sfeblock(self, fields: list[str]) -> None:
        place = self.model.place
        elements = {each[0] for each in self.archive.rows(self.archive.format()[:1])}
        self._on_elements.append((self._name, place, elements))

    def _on_tref(self, fields: list[str]) -> None:
        self.reference = real(fields[0])

    def _on_tunif(self, fields: list[str]) -> None:
        self._uniform = [] if fields[0] == "_TINY" else [real(fields[0])]

    def _on_bfunif(self, fields: list[str]) -> None:
        if fields[0] in ("TEMP", "ALL"):
            self._on_tunif(fields[1:])

    def _on_bf(self, fields: list[str]) -> None:
        if fields[1] != "TEMP":
            self.model.skip(self._name, "only temperatures are read")
        elif self._name == "BF":
            self._temperatures |= dict.fromkeys(self._nodes(fields[0]), real(fields[2]))
        else:
            self._temperatures |= {each[0]: [*each, 0.0][1] for each in self.archive.rows(self.archive.format())}

    def finish(self) -> set[int]:
        """Put the supports and loads into the model, and return the nodes that are held, loaded or heated."""
        model, held = self.model, self.nodal["D"]
        if not self.solved:
            self._check_selection()
        model.fixed = list(held)
        model.settlements["default"] = [(*key, motion) for key, motion in held.items() if motion]
        if self.nodal["F"]:
            model.forces["default"] = model.in_global_axes([(*key, force) for key, force in self.nodal["F"].items()])
        self._heat()
        self._weigh()
        members = self.data.numbers(*LINKS, *BEAMS)
        for name, model.place, loaded in self._on_elements:
            model.omit(name) if loaded is not None and members.isdisjoint(loaded) else model.skip(name)
        if not model.has_loads("default"):
            model.second_order = {}
        return {node for node, _ in (*held, *self.nodal["F"])} | set(self._temperatures)

    def _heat(self) -> None:
        temperatures = dict.fromkeys(self.model.nodes, [*self._uniform, self.reference][0]) | self._temperatures
        self.model.heating["default"] = {node: value - self.reference for node, value in temperatures.items()}

    def _weigh(self) -> None:
        gravity, heavy = np.zeros(3), self.data.numbers(*LINKS, *BEAMS, MASS)
        for name, (acceleration, place) in self._accelerations.items():
            self.model.at(place, "CMACEL")
            kind, chosen = self.components[name] if name else ("ELEM", heavy)
            if kind == "ELEM" and heavy <= set(chosen):
                gravity -= acceleration
            elif acceleration.any():
                self.model.skip("CMACEL", "it acts on only some of the members and masses")
        self.model.gravity = {"default": gravity} if gravity.any() else {}
