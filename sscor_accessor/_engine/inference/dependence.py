"""Which kind of dependence between rows the options ask for."""

from ..._input.options import Inference
from .clusters import Clustered
from .precision import Dependence, Independent
from .serial import Serial
from .slopes import SerialResiduals, SpatialResiduals
from .spatial import Spatial
from .stations import Stations


def dependence_of(options: Inference) -> Dependence:
    """Return the model of dependence that the options ask for. Raise if they ask for two."""
    of_map = Spatial(options.grid) if options.places is None else Stations(options.places)
    kinds: dict[str, Dependence] = {
        "iid": Independent(),
        "serial": SerialResiduals() if options.of_slope else Serial(),
        "spatial": SpatialResiduals(of_map) if options.of_slope else of_map,
    }
    asked = {"dependence=": kinds[options.dependence]} if options.dependence != "iid" else {}
    if options.clustered:
        asked["cluster_by="] = Clustered()
    if len(asked) > 1:
        raise ValueError(
            f"{' and '.join(asked)} each say how the rows depend on each other. Keep the one that "
            "fits your data."
        )
    return next(iter(asked.values()), kinds["iid"])
