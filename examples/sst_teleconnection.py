"""Where Pacific winter sea surface temperature follows El Niño.

The data ships with the PyPI package eofs. Writes build/sst_teleconnection.png.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from eofs.examples import example_data_path

import sscor_accessor  # noqa: F401 - adds .sscor

sst = xr.load_dataset(example_data_path("sst_ndjfm_anom.nc"))["sst"]
box = sst.sel(latitude=slice(-5, 5), longitude=slice(190, 240))
nino34 = box.weighted(np.cos(np.deg2rad(box.latitude))).mean(["latitude", "longitude"])

result = sst.sscor.test(nino34, dim="time", dependence="serial", p_adjust="fdr_bh")
significant = result["p_adjusted"] < 0.05
print(f"{int(significant.sum())} of {int(result['rho'].count())} ocean cells are significant.")

figure, ax = plt.subplots(figsize=(8, 4.4), layout="constrained")
result["rho"].plot(ax=ax, cmap="RdBu_r", vmin=-1, vmax=1)
rows, columns = np.nonzero(significant.values)
ax.plot(sst.longitude[columns], sst.latitude[rows], "o", color="black", mec="white", ms=3, mew=0.4)
ax.set(
    facecolor="0.7",
    title=f"{sst.sizes['time']} winters against Niño 3.4; dots: false discovery rate 5 %",
    xlabel="longitude (°E)",
    ylabel="latitude (°N)",
)

Path("build").mkdir(exist_ok=True)
figure.savefig("build/sst_teleconnection.png", dpi=90)
