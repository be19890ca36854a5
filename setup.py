"""Lists the packages. The manual is installed as `app.docs`, which pyproject.toml alone cannot express."""

from setuptools import find_namespace_packages, setup

setup(
    packages=[*find_namespace_packages(include=["app*", "analysis*", "drivers*", "sim*"]), "app.docs"],
    package_dir={"app.docs": "docs"},
)
