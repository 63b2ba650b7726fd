"""A new user's first commands, by whichever `dichroic` is on the PATH. It runs on every system."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

STEPS = {
    "validate cross --tolerance 0.02 -o report": "report/index.html",
    "solve rectangle --plot": "rectangle.png",
    "export rectangle.nc -o rectangle.s4p": "rectangle.s4p",
    "import rectangle.s4p -o imported.nc": "imported.nc",
}

with TemporaryDirectory(prefix="Müller ") as folder:
    for step, output in STEPS.items():
        print(f"$ dichroic {step}", flush=True)
        subprocess.run(["dichroic", *step.split()], cwd=folder, check=True)
        if not Path(folder, output).is_file():
            raise SystemExit(f"{output} was not written")
