"""The list of packages, which pyproject.toml cannot both search for and extend.

The tables of reports/ install as the data of experiments.published.
"""

from setuptools import find_namespace_packages, setup

code = find_namespace_packages(include=["stdglm*", "baselines*", "experiments*", "conf*"])
setup(packages=[*code, "experiments.published"], package_dir={"experiments.published": "reports"})
