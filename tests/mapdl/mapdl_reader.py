"""A fake MAPDL: rebuild a model from the text of a deck alone, by the documented order of fields."""

import numpy as np
from scipy.spatial.transform import Rotation

from lattice2shell.structure import PINNED, RIGID, Bars, LoadCase, Profile, Section, Shells, Structure, Tie
from lattice2shell.structure.section import strain_rotation

MOTIONS, FORCES = ["UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"], ["FX", "FY", "FZ", "MX", "MY", "MZ"]
WITHOUT_EFFECT = {"/TITLE", "TREF", "CSYS", "ESEL", "NSEL", "CM", "ALLSEL", "REAL", "ANTYPE", "OUTRES", "SET", "TB"}
IN_SOLUTION = {"ANTYPE", "OUTRES", "SOLVE", "F", "FDELE", "BFE", "BFEDELE", "TUNIF"}


def symmetric(lower, size):
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = lower  # the lower triangle by columns
    return matrix + np.triu(matrix, 1).T


class Deck:
    def __init__(self, text):
        self.nodes, self.elements, self.types, self.materials, self.sections = {}, {}, {}, {}, {}
        self.axes, self.now, self.fixed, self.ties, self.cases = {}, {}, [], {}, []
        self.processor, self.thickness = None, 1.0
        for line in text.splitlines():
            assert len(line) <= 620
            name, *fields = line.split("!")[0].strip().split(",")
            if name in ("/PREP7", "/SOLU", "/POST1", "FINISH"):
                self.processor = name
            elif name:
                wanted = "/SOLU" if name in IN_SOLUTION else {"SET": "/POST1", "/TITLE": None}.get(name, "/PREP7")
                assert self.processor == wanted, f"{name} in {self.processor}"
                if name not in WITHOUT_EFFECT:
                    self.command(name, [number(field) for field in fields])

    def command(self, name, f):
        if name == "N":
            self.nodes[f[0]] = f[1:4]
        elif name == "EN":
            assert len(f) <= 9
            self.elements[f[0]] = (np.array(f[1:], int) - 1, dict(self.now))
        elif name in ("TYPE", "MAT", "SECNUM", "ESYS"):
            self.now[name] = f[0]
        elif name == "ET":
            self.types[f[0]] = f[1]
        elif name == "KEYOPT":
            assert f[1:] == [3, 3]
        elif name == "R":
            self.thickness = f[1]
        elif name == "MP":
            self.last = self.materials.setdefault(f[1], {})
            self.last[f[0]] = f[2]
        elif name == "TBDATA":
            assert len(f) <= 7
            self.table = (self.table if f[0] > 1 else []) + f[1:]
        elif name == "SECTYPE":
            self.section = self.sections[f[0]] = {"kind": f[1], "SECDATA": []}
        elif name == "SECDATA":
            self.section[name].append(f)
        elif name in ("SSPA", "SSPB", "SSPD", "SSPE", "SSMT", "SSBT", "SSPM", "SECCONTROL"):
            self.section[name] = f
        elif name == "LOCAL":
            assert f[0] > 10
            self.axes[f[0]] = Rotation.from_euler("ZXY", f[5:8], degrees=True).as_matrix()[:, 0]
        elif name == "D":
            self.fixed.append((int(f[0]) - 1, MOTIONS.index(f[1])))
        elif name == "CE":
            assert len(f) <= 11
            terms = [(int(f[k]) - 1, MOTIONS.index(f[k + 1]), f[k + 2]) for k in range(2, len(f), 3)]
            self.ties.setdefault(f[0], []).extend(terms)
        elif name == "FDELE":
            self.forces = np.zeros((len(self.nodes), 6))
        elif name == "F":
            self.forces[int(f[0]) - 1, FORCES.index(f[1])] = f[2]
        elif name == "BFEDELE":
            self.heated = {}
        elif name == "BFE":
            self.heated[f[0]] = f[3]
        elif name == "TUNIF":
            self.uniform = f[0]
        elif name == "SOLVE":
            rises = np.array([self.heated.get(k, self.uniform) for k in sorted(self.elements)])
            self.cases.append((self.forces.copy(), rises))
        else:
            raise ValueError(f"{name} is not a recognized command")
        if name == "MP" and f[0] == "ALPX" and "EX" not in self.last:
            self.last["C"] = symmetric(self.table, 6)

    def modulus(self, m):
        if "C" in m:
            return m["C"][np.ix_([0, 1, 3], [0, 1, 3])]
        cross = -m["PRXY"] / m["EX"]
        return np.linalg.inv([[1 / m["EX"], cross, 0], [cross, 1 / m["EY"], 0], [0, 0, 1 / m["GXY"]]])

    def shell(self, now):
        if self.types[now["TYPE"]] == "PLANE183":
            m, t = self.materials[now["MAT"]], self.thickness
            A = self.modulus(m) * t
            return Section(A, 0 * A, 0 * A, np.zeros((2, 2)), A @ [m["ALPX"], m["ALPY"], 0]).floored()
        s = self.sections[now["SECNUM"]]
        if s["kind"] == "GENS":
            B = symmetric(s["SSPB"][:6], 3)
            if any(s["SSPB"][7:]):
                B[[0, 0, 1], [1, 2, 2]] = s["SSPB"][7:]
            A, D, S = symmetric(s["SSPA"], 3), symmetric(s["SSPD"], 3), symmetric(s["SSPE"], 2)
            return Section(A, B, D, S, np.array(s["SSMT"]), np.array(s["SSBT"]), s["SSPM"][0])
        z, ABD, thermal = -sum(layer[0] for layer in s["SECDATA"]) / 2, 0, 0
        for t, material, angle, _ in s["SECDATA"]:
            m, turn, middle = self.materials[material], strain_rotation(np.radians(angle)), z + t / 2
            ABD += np.kron(
                t * np.array([[1, middle], [middle, middle**2 + t**2 / 12]]), turn.T @ self.modulus(m) @ turn
            )
            thermal += np.kron([t, t * middle], turn.T @ self.modulus(m) @ [m["ALPX"], m["ALPY"], 0])
            z += t
        xx, yy, xy = s["SECCONTROL"]
        return Section.from_matrix(ABD, np.array([[xx, xy], [xy, yy]]), thermal, 0.0)

    def profile(self, now):
        m, (data,) = self.materials[now["MAT"]], self.sections[now["SECNUM"]]["SECDATA"]
        inertia = (data[1], data[3], data[5]) if len(data) > 1 else (0, 0, 0)
        return Profile("", m["EX"], m["PRXY"], data[0], *inertia, m["DENS"], m["ALPX"])

    def structure(self):
        xyz = np.array([self.nodes[k] for k in sorted(self.nodes)])
        elements = [self.elements[k] for k in sorted(self.elements)]
        lines, quads = [e for e in elements if len(e[0]) < 8], [e for e in elements if len(e[0]) == 8]
        count, bars, shells = max(max(n[: 8 if len(n) == 8 else 2]) for n, _ in elements) + 1, None, None
        if lines:
            kinds = {now["SECNUM"]: now for _, now in lines}
            up = np.array([xyz[n[2]] - xyz[n[0]] if len(n) == 3 else [0, 0, 1] for n, _ in lines], float)
            connection = np.array([RIGID if self.types[now["TYPE"]] == "BEAM188" else PINNED for _, now in lines])
            profile = np.array([list(kinds).index(now["SECNUM"]) for _, now in lines])
            ends = np.array([n[:2] for n, _ in lines])
            bars = Bars(ends, tuple(map(self.profile, kinds.values())), profile, connection, up, np.ones(len(up)))
        plane = "PLANE183" in self.types.values()
        if quads:
            key = "MAT" if plane else "SECNUM"
            kinds = {now[key]: now for _, now in quads}
            section = np.array([list(kinds).index(now[key]) for _, now in quads])
            axis = np.array([self.axes[now["ESYS"]] for _, now in quads])
            shells = Shells(np.array([n for n, _ in quads]), tuple(map(self.shell, kinds.values())), section, axis)
        fixed = np.zeros((count, 6), bool)
        fixed[tuple(np.array(self.fixed).T)] = True
        cases = tuple(LoadCase("", f[:count], rise[: len(lines)], rise[len(lines) :]) for f, rise in self.cases)
        ties = tuple(Tie(*map(np.array, zip(*terms, strict=True))) for terms in self.ties.values())
        return Structure(xyz[:count], fixed, cases, bars, shells, ties, plane)


def number(field):
    try:
        return float(field)
    except ValueError:
        return field
