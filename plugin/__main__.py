"""python -m lattice2shell"""

import sys
from importlib import import_module

sys.exit(import_module("lattice2shell.cli").main())
