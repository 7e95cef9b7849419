"""What the reports call the methods and data sets, whose labels are made of config names."""

_METHODS = {
    "factor": "Factor model",
    "factor_chronos": "Mean of ours and Chronos-2",
    "chronos": "Chronos-2",
    "local_factoring": "Local factoring",
    "day_of_year": "Day-of-year factoring",
    "recent_weekdays": "Recent weekdays",
    "regression": "Ridge regression",
    "lightgbm": "LightGBM",
    "saits": "SAITS",
    "prophet": "Prophet",
    "glm": "Poisson GLM",
    "bktr": "BKTR",
    "bktr_tuned": "BKTR (tuned)",
    "bktr_paper": "BKTR as in the paper",
    "bayesnf": "BayesNF",
    "bayesnf_tuned": "BayesNF (tuned)",
    "bayesnf_notebook": "BayesNF on raw counts",
    "dense": "Dense",
    "dense_printed": "Dense with printed coefficients",
    "dense_printed_learnt_start": "Dense with printed coefficients and μ₀ learnt",
    "dense_first_day": "Dense with μ₀ from the first day",
    "sparse": "Sparse",
    "sparse_printed": "Sparse with printed coefficients",
    "sparse_printed_learnt_start": "Sparse with printed coefficients and μ₀ learnt",
    "sparse_first_day": "Sparse with μ₀ from the first day",
    "sparse_mean_start": "Sparse with μ₀ from the mean",
    "sparse_authors_mesh": "Sparse on the authors' mesh",
    "nuts": "Dense by NUTS",
    "interpolate": "Our street model",
    "random_forest": "Random forest",
    "boosted_trees": "Boosted trees",
}
_SETS = {
    "auckland": "Auckland",
    "baden_wuerttemberg": "Baden-Württemberg",
    "cambridgeshire": "Cambridgeshire",
    "edinburgh": "Edinburgh",
    "montreal": "The paper's Montreal",
    "montreal_2015_2020": "Montreal",
    "montreal_map": "The paper's Montreal with short counts",
    "paris": "Paris",
    "philadelphia": "Philadelphia",
    "synthetic_authors": "Simulation at the authors' sites",
    "toronto": "Toronto",
    "toronto_streets": "Toronto's junctions",
    "us_sites": "US sites",
    "zurich": "Zurich",
}
_OPTIONS = {  # by the whole option, or else by its key
    "site_effect=True": "+ site effect",
    "sampler=paper": "by the paper's sampler",
    "interactions=False": "without interactions",
    "streets=False": "without streets",
    "mesh_nodes": "({} nodes)",
    "seed": "(seed {})",
    "budget": "({} budget)",
}
_MESHES = (112, 376, 551)
_OPTIONS |= {f"mesh=authors-{n}": f"(the authors' {n} nodes)" for n in _MESHES}
_FILES = {  # of the labels that are not their file's name with overrides
    "dense site_effect=True": "dense_site_effect",
    "sparse mesh_nodes=376": "sparse",
    "sparse mesh_nodes=376 site_effect=True": "sparse_site_effect",
    "nuts": "timed_nuts",
} | {f"sparse mesh=authors-{n}": f"sparse_authors_{n}" for n in _MESHES}


def has_title(label: object) -> bool:
    return str(label).partition(" ")[0] in _METHODS | _SETS


def title(label: object) -> str:
    """A label of a user's own config stays as it is."""
    if not has_title(label):
        return str(label)
    name, *options = str(label).split(" ")
    words = [(_METHODS | _SETS)[name]]
    for option in options:
        key, _, value = option.partition("=")
        phrase = _OPTIONS.get(option, _OPTIONS.get(key))
        words.append(phrase.format(value) if phrase else option)
    return " ".join(words)


def overrides(label: str) -> str:
    """What to give `stdglm-bench` for it."""
    name, *options = _FILES.get(label, label).split(" ")
    group = "data" if name in _SETS else "model"
    keys = [x if x.startswith(("seed=", "budget=")) else f"{group}.{x}" for x in options]
    return " ".join([f"{group}={name}", *keys])
