"""The codes' spectra against values worked by hand, one on each branch."""

import numpy as np
import pytest

from lattice2shell.loading.spectra import accelerations
from lattice2shell.model.spectrum import Spectrum

GB = [0.45, 1.2679, 1.2679 * 0.5**0.9714, 1.2679 * 0.2**0.9714 - 0.02647]
EN, ASCE = {"code": "EN 1998", "ag": 2.5, "ground": "B"}, {"code": "ASCE 7", "SDS": 0.1, "SD1": 0.05, "TL": 4}


@pytest.mark.parametrize(
    "keys, periods, expected",
    [
        (EN, [0, 0.075, 0.3, 1, 4], [3, 5.25, 7.5, 3.75, 0.46875]),
        (EN | {"damping": 0.02}, [0, 0.3], [3, 7.5 * 1.1952]),
        (EN | {"type": 2}, [0.05, 0.5, 2.4], [8.4375, 4.21875, 8.4375 * 0.25 * 1.2 / 2.4**2]),
        (EN | {"direction": "z"}, [0, 0.1, 0.3, 2], [2.25, 6.75, 3.375, 6.75 * 0.15 / 4]),
        (ASCE, [0, 0.05, 0.3, 2, 8], [0.4, 0.7, 1, 0.25, 0.03125]),
        (ASCE | {"direction": "z", "Cv": 1.1}, [0.01, 0.04, 0.1, 1.2], [0.33, 0.66, 0.88, 0.88 * 0.125**0.75]),
        ({"code": "GB 50011", "alpha_max": 0.1, "Tg": 0.4, "damping": 0.02}, [0, 0.2, 0.8, 3], GB),
        ({"periods": [0.1, 1], "accelerations": [2, 11]}, [0, 0.5, 3], [2, 6, 11]),
    ],
)
def test_each_branch(keys, periods, expected):
    found = accelerations(Spectrum(**{"direction": "x"} | keys), 10.0, np.array(periods, float))
    assert found == pytest.approx(expected, rel=2e-4)
