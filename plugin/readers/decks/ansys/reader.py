"""Read MAPDL archives (.cdb). A command has a method `_on_NAME`, or is on a list here, or stops the run."""

from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase

from scipy.spatial.transform import Rotation

from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.model.text import read_text
from lattice2shell.readers.decks.ansys import elements
from lattice2shell.readers.decks.ansys.elements import BEAMS, LINKS, BeamSection, Database, Element
from lattice2shell.readers.decks.ansys.loads import Loads
from lattice2shell.readers.decks.ansys.text import SIGNIFICANT, Archive, Commands, row
from lattice2shell.readers.decks.assembly import assembled
from lattice2shell.readers.decks.gathered import Gathered
from lattice2shell.readers.decks.text import real, whole

_HARMLESS = {
    "they comment, or steer the session": "/COM C*** /TITLE /STITLE /PREP7 /SOLU /SOLUTION FINISH /NOPR /GO /GOPR "
    "/NOLIST /GOLIST /BATCH /CONFIG /FILNAME /NERR /WB /OUTPUT /GST /FCOMP /UIS /GRAPHICS /SHOW /DELETE /EXIT SAVE",
    "a parameter is refused where it is used": "*SET *DIM *GET *DEL *PREAD *STATUS END *ELSE *ENDIF",
    "they name, or define what only unread commands use": "DOF LOCAL CLOCAL CSCIR ESYS CM CMGRP CMDELE CMLIST CGLOC "
    "MPTEMP EXTOPT SHPP TOFFST",
    "they choose the output and its files": "OUTRES OUTPR OUTGEOM ERESX RESCONTROL DMPOPTION NLDIAG NLHIST MXPAND "
    "RSTOFF NLIST ELIST ETLIST",
    "they steer the solver": "EQSLV BCSOPTION DSPOPTION PCGOPT NROPT KUSE KBC TIME NSUBST DELTIM AUTOTS NEQIT NCNV "
    "CNVTOL CRPLIM CUTCONTROL SOLCONTROL LNSRCH PRED MODOPT MODCONTROL QRDOPT BUCOPT "
    "SUBOPT SSTIF LUMPM ETCONTROL",
    "they bear only on damping": "ALPHAD BETAD DMPRAT DMPSTR",
    "they fill a material's table, which is noted itself": "TBDATA TBTEMP TBFIELD TBPT TBIN TBEO",
    "it gives a shell's layers or a beam's own mesh, which are noted themselves": "SECBLOCK",
}
_IDLE = [name for names in _HARMLESS.values() for name in names.split()]
_IDLE_AT_ZERO = ("OMEGA", "DOMEGA", "CGOMGA", "CGOMEGA", "DCGOMG", "IRLF", "AIRL")
_EQUATIONS = ("CE", "CP", "CERIG", "RBE3", "CPINTF", "CEINTF")
_ALIASES = {"F": "D", "FBLOCK": "DBLOCK", "BFBLOCK": "BF", "BFE": "SFE", "BFEBLOCK": "SFEBLOCK"}
_ALIASES |= {"KEYOPT": "KEYOP", "SECCONTROLS": "SECCONTROL"}
_ALIASES |= dict.fromkeys(("TYPE", "MAT", "REAL", "SECNUM"), "ATTRIBUTE") | {"*IF": "IF", "/UNITS": "UNITS"}
_ALIASES |= {"SECTYP": "SECTYPE", "ALLS": "ALLSEL", "ESEL": "NSEL", "NSLE": "NSEL", "ESLN": "NSEL", "CMSEL": "NSEL"}
_LOADS = ("D", "F", "DBLOCK", "FBLOCK", "BF", "BFBLOCK", "BFUNIF", "TUNIF", "ACEL", "CMACEL")
_IDLE_TABLES = ("FCLI", "SDAM", "THER")  # limits for judging results, damping, and heat flow
_CONSTANTS = ("EX", "PRXY", "NUXY", "GXY", "DENS", "ALPX", "REFT")
_VARIES = "it varies with the temperature"
_LENGTHS = {"SI": "m", "MKS": "m", "MPA": "mm", "CGS": "cm", "BIN": "in", "BFT": "ft"}
FIRST_NODE = 11  # its field in an EBLOCK's row


def read(path: Path, table: LatticeTable) -> Drawing:
    model = Gathered(path, table.left_out)
    reader = Reader(Archive(model, read_text(path, table.encoding)[0]))
    with model.reading():
        reader.run()
        reader.finish()
    return replace(assembled(model), length_unit=reader.length_unit)


class Reader(Commands):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.data = Database()
        self.loads = Loads(archive, self.data)
        self.length_unit: str | None = None
        self._system, self._modal, self._prestressed = 0, False, False
        self._section = BeamSection()  # the last that was begun
        self._current = {"MAT": 1, "TYPE": 1, "REAL": 1, "SECNUM": 1}
        self._unread_of_materials: list[tuple[int, str, str, str]] = []  # material, command, reason and place
        self._references: dict[int, tuple[str, str]] = {}  # the command that gives a material's REFT, and its place

    def run(self) -> None:
        viewing = False  # in a postprocessor
        for name, fields in self.archive.commands():
            viewing = name.startswith("/POST") or (viewing and not name.startswith(("/PREP", "/SOL")))
            if name == "/EOF":
                break
            if not viewing and not _is_idle(name) and self.model.wants(name):
                self._take(name, fields)

    def _take(self, name: str, fields: list[str]) -> None:
        method = f"_on_{_ALIASES.get(name, name).lower()}"
        if self.loads.solved and name in _LOADS:
            self.model.skip("SOLVE", "the loads change after it; only their last state is read")
        if command := getattr(self, method, None) or getattr(self.loads, method, None):
            command(fields)
        elif name in _EQUATIONS:
            self.model.omit(name, ties=True)
        elif name[0] == "/" and not name.startswith(("/INP", "/CLE")):  # nearly all of these steer the display
            self.model.omit(name)
        elif name not in _IDLE_AT_ZERO or any(map(real, fields[:3])):
            self.model.skip(name)

    def _on_if(self, fields: list[str]) -> None:
        self._refuse_if(fields[0] != "_CDRDOFF", "both of its branches would be read")

    def _on_numoff(self, fields: list[str]) -> None:
        self._refuse_if(self.model.nodes, "it renumbers what stands before it")

    def _on_units(self, fields: list[str]) -> None:
        self.length_unit = _LENGTHS.get(fields[0])

    def _on_antype(self, fields: list[str]) -> None:
        known = fields[0][:SIGNIFICANT] in ("", "0", "1", "2", "STAT", "BUCK", "MODA")
        self._refuse_if(not known, "only statics, modes and buckling are read")
        self._modal = fields[0][:SIGNIFICANT] in ("2", "MODA")

    def _on_pstres(self, fields: list[str]) -> None:
        self._prestressed = fields[0] in ("ON", "1")

    def _on_nlgeom(self, fields: list[str]) -> None:
        self.model.second_order = {"default": self.model.place} if fields[0] in ("ON", "1") else {}

    def _on_csys(self, fields: list[str]) -> None:
        self._system = whole(fields[0], 0)

    def _on_attribute(self, fields: list[str]) -> None:
        self._current[self._name] = whole(fields[0], 1)

    def _on_nblock(self, fields: list[str]) -> None:
        """Read nodes. The format tells how many integers stand before x."""
        self._refuse_if(self._system, "its nodes are given while CSYS is not 0")
        form = self.archive.format()
        first = sum(kind == "I" for kind, *_ in form)
        for values in self.archive.rows(form):
            node, values = int(values[0]), [*values[first:], *[0.0] * 6]
            self.model.nodes[node] = tuple(values[:3])
            if any(values[3:6]):
                self.model.axes[node] = Rotation.from_euler("ZXY", values[3:6], degrees=True).as_matrix().T

    def _on_eblock(self, fields: list[str]) -> None:
        """Read elements. A SOLID row has its attributes and count of nodes, a COMPACT one only number and nodes."""
        rows, into = self.archive.rows(self.archive.format()), self.data.elements
        for values in rows:
            if fields[1] == "SOLID":
                while len(values) < FIRST_NODE + values[8] and (more := next(rows, None)):
                    values += more
                material, kind, constants, section, _, dead, _, _, count, _, number, *nodes = values
                into.append(Element(number, material, kind, constants, section, nodes[:count], dead))
            elif fields[1] == "COMPACT":
                material, kind, constants, section = self._current.values()
                into.append(Element(values[0], material, kind, constants, section, values[1:]))
            else:  # contact and surface elements
                self._refuse_if(self.data.types.get(values[1]) in (*LINKS, *BEAMS), "its members have no sections")
                into.append(Element(values[0], values[3], values[1], values[2], 0, values[5:]))

    def _on_et(self, fields: list[str]) -> None:
        keys = [round(real(text)) for text in fields[2:8]]
        self._type(whole(fields[0]), whole(fields[1].lstrip(ascii_uppercase)), keys)

    def _on_etblock(self, fields: list[str]) -> None:
        for number, kind, *keys in self.archive.rows(self.archive.format()):
            self._type(int(number), int(kind), [whole(str(key), 0) for key in keys[:18]])

    def _type(self, number: int, kind: int, keys: list[int]) -> None:
        self.data.types[number] = kind
        self.data.keys |= {(number, k): (key, self._name, self.model.place) for k, key in enumerate(keys, start=1)}

    def _on_keyop(self, fields: list[str]) -> None:
        self.data.keys[whole(fields[0]), whole(fields[1])] = whole(fields[2], 0), self._name, self.model.place

    def _on_rlblock(self, fields: list[str]) -> None:
        """Read real constants: each set's number, count and first values, and then lines with the further ones."""
        first, further = self.archive.format(), self.archive.format()
        for _ in range(whole(fields[0])):
            number, count, *values = row(self.archive.line(), first)
            values += [0.0] * (len(first) - 2 - len(values))
            while len(values) < count:
                values += (row(self.archive.line(), further) + [0.0] * len(further))[: len(further) or 1]
            self.data.constants[number] = values

    def _on_r(self, fields: list[str]) -> None:
        """Read real constants. A set runs on over lines such as R,R5.0,1,LOC,4, which says where values start."""
        located = fields[2] == "LOC"
        number, start, values = (fields[1], fields[3], fields[4:]) if located else (fields[0], "1", fields[1:])
        before = self.data.constants.get(whole(number), [])[: whole(start) - 1]
        self.data.constants[whole(number)] = before + [real(value) for value in values]

    def _on_mpdata(self, fields: list[str]) -> None:
        label, material, start, *values = fields[2:] if fields[0].startswith(("R5", "UNBL")) else fields
        self._constant(label, material, start, values)

    def _on_mp(self, fields: list[str]) -> None:
        self._note_unread_if(fields[0] in _CONSTANTS and any(map(real, fields[3:])), fields[1], _VARIES)
        self._constant(fields[0], fields[1], "1", fields[2:3])

    def _constant(self, label: str, material: str, start: str, values: list[str]) -> None:
        """Store a material's constant. Those of other directions, heat, damping or identity do not bear on a bar."""
        expands = label in ("CTEX", "THSX") and any(map(real, values))
        self._note_unread_if(expands, material, "only ALPX gives the expansion")
        if label not in _CONSTANTS:
            return
        own = self.data.materials[whole(material, 1)]
        numbers = {real(value) for value in values if value}
        if real(start) <= 1:
            own[label] = real(values[0])
        self._note_unread_if(numbers - {own.get(label)}, material, _VARIES)
        if label == "REFT":
            self._references[whole(material, 1)] = self._name, self.model.place

    def _on_tb(self, fields: list[str]) -> None:
        why = "a file's material is taken as linear elastic, with the constants of MP"
        self._note_unread_if(fields[0][:SIGNIFICANT] not in _IDLE_TABLES, fields[1], why)

    def _note_unread_if(self, matters: object, material: str, why: str) -> None:
        """Note something unread in a material, which counts only if a member is of that material."""
        if matters:
            self._unread_of_materials.append((whole(material, 1), self._name, why, self.model.place))

    def _on_sectype(self, fields: list[str]) -> None:
        shape = fields[2][:SIGNIFICANT] if fields[1] == "BEAM" else fields[1]
        self._section = self.data.sections[whole(fields[0])] = BeamSection(shape)
        self._section.of_members = fields[1] in ("BEAM", "PIPE", "LINK")

    def _on_secdata(self, fields: list[str]) -> None:
        if self._section.of_members:
            self._section.data = [real(value) for value in fields]

    def _on_seccontrol(self, fields: list[str]) -> None:
        if self._section.of_members:
            self._section.control = [real(value) for value in fields[:4]]

    def _on_secoffset(self, fields: list[str]) -> None:
        if self._section.of_members:
            off_centre = elements.is_off_centre(self._section, fields[0], [real(text) for text in fields[1:3]])
            self._refuse_if(off_centre, "a beam's nodes must lie on its axis")

    def finish(self) -> None:
        self.model.at("", "an element")
        for number, (name, place) in self._references.items():
            material = self.data.materials[number]
            if material.get("ALPX") and material.get("REFT") != self.loads.reference:
                self._unread_of_materials.append((number, name, "the material's REFT is not TREF", place))
        used = {element.material for element in self.data.elements if self.data.types[element.type] in (*LINKS, *BEAMS)}
        for number, *unread in self._unread_of_materials:
            if number in used:
                self.model.skip(*unread)
        if self._modal and self._prestressed:
            self.model.warn_of_stiffness("its modal run")
        elements.add_elements(self.model, self.data, self.loads.finish())


def _is_idle(name: str) -> bool:
    name = name.split()[0]
    if name.startswith(("/COM", "C***")) or name in _IDLE:
        return True
    return len(name) >= SIGNIFICANT and name not in _ALIASES and any(each.startswith(name) for each in _IDLE)
