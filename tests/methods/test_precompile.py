import subprocess
import sys

SCRIPT = """
from minmaxroute.exact.routes import columns, joining, labelling, listing
from minmaxroute.methods.precompile import use_route_kernels

use_route_kernels()
for module in (columns, joining, labelling, listing):
    for name, kernel in vars(module).items():
        if getattr(kernel, "targetoptions", {}).get("nogil"):
            print(name, len(kernel.signatures))
"""


def test_the_sample_compiles_each_route_kernel_once():
    lines = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert "extend 1" in lines
    assert all(line.endswith(" 1") for line in lines), lines
