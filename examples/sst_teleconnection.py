"""Where Pacific winter sea surface temperature follows El Niño, and which winters look like it.

The data ships with the PyPI package eofs. Writes build/sst_teleconnection.png.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from eofs.examples import example_data_path

import sscor_accessor  # noqa: F401 - adds .sscor

sst = xr.load_dataset(example_data_path("sst_ndjfm_anom.nc"))["sst"]
area = np.cos(np.deg2rad(sst.latitude))
box = sst.sel(latitude=slice(-5, 5), longitude=slice(190, 240))
nino34 = box.weighted(area).mean(["latitude", "longitude"])

figure, axes = plt.subplot_mosaic(
    "ab;cc", figsize=(11, 6.4), height_ratios=[3, 2], layout="constrained"
)
options = {"dim": "time", "dependence": "serial", "p_adjust": "fdr_bh"}
for ax, title, covar in [(axes["a"], "As measured", None), (axes["b"], "Trend removed", "time")]:
    result = sst.sscor.test(nino34, covar=covar, **options)
    significant = result["p_adjusted"] < 0.05
    print(
        f"{title}: {int(significant.sum())} of {int(result['rho'].count())} cells are significant."
    )
    rho = result["rho"].assign_attrs(long_name="spatial sign correlation")  # one bar serves both
    rho.plot(ax=ax, cmap="RdBu_r", vmin=-1, vmax=1, add_colorbar=covar is not None)
    rows, columns = np.nonzero(significant.values)
    ax.plot(sst.longitude[columns], sst.latitude[rows], "ko", mec="white", ms=3, mew=0.4)
    ax.set(facecolor="0.7", title=title, xlabel="longitude (°E)", ylabel="latitude (°N)")
figure.suptitle(f"{sst.sizes['time']} winters against Niño 3.4; dots: false discovery rate 5 %")

# A pattern correlation takes the cells as its rows, and neighbouring cells are not independent.
reference = sst.isel(time=nino34.argmax("time"))
pattern = sst.sscor.test(
    reference, ["latitude", "longitude"], weights=area, margins="ranks", dependence="spatial"
)
likeness, year, years = pattern["rho"], int(reference.time.dt.year), sst.time.dt.year
closest = years[likeness.argsort().values[-2]]
print(f"The winter most like that of {year} is {int(closest)}.")
print(f"Its {int(pattern['n'].max())} cells count as about {float(pattern['n_eff'].median()):.0f}.")
colours = np.where(likeness > 0, "#D55E00", "#0072B2")
axes["c"].bar(years, likeness, color=np.where(pattern["p_value"] < 0.05, colours, "0.75"))
axes["c"].set(
    title=f"Pattern correlation with the El Niño winter of {year}; grey: not significant at 5 %",
    ylim=(-1, 1),
)

Path("build").mkdir(exist_ok=True)
figure.savefig("build/sst_teleconnection.png", dpi=90)
