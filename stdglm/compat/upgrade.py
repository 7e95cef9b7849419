"""What a stored fit needs, whatever its format, to be read as one of today's."""

import json

import xarray as xr

from stdglm.compat.factor_1 import FactorFormat1
from stdglm.compat.format_3.models import MODELS
from stdglm.models.base import Model
from stdglm.models.levels.new_sites import STORED
from stdglm.models.registry import make_model


def stored_model(tree: xr.DataTree) -> Model:
    """The model that predicts from these draws as the release that wrote them did."""
    name, options = tree.attrs["model"], json.loads(tree.attrs["options"])
    if name == "factor":
        options = {"adaptive": False} | options  # which formats 1 to 5 lack
    if name == "factor" and int(tree.attrs["format_version"]) == 1:
        return FactorFormat1(**options)
    model, latent = make_model(name, options), tree["latent"]
    uses_averages = "knots" in latent or getattr(model, "chosen_kriging", None) == "average"
    # An old fit that is saved again bears today's version, so its contents must decide.
    if uses_averages and STORED not in latent:
        return MODELS[name](**options)
    return model
