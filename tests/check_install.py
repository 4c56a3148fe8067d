"""`make test-install`: pip-install each argument into a fresh environment, and run the main job."""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

JOB = """
import importlib.util, pathlib, sys
import numpy as np, pandas as pd, sscor_accessor

folder = pathlib.Path(sscor_accessor.__file__).parent
assert folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists()
assert not any(map(importlib.util.find_spec, ["dask", "matplotlib"]))
df = pd.DataFrame(np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000))
df.iloc[0] = [1e6, -1e6]
row = df.sscor.test().iloc[0]
assert df.corr().iloc[0, 1] < 0 and row.ci_low < 0.6 < row.ci_high
assert df[0].to_xarray().sscor.corr(df[1].to_xarray()) == df.sscor.corr().iloc[0, 1] == row.rho
"""

for source in sys.argv[1:]:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
        subprocess.run([python, "-I", "-c", JOB], cwd=folder, check=True)
    print(f"works: {source}")
