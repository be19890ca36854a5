"""Lists the packages. The manual is installed as `app.docs`, which pyproject.toml alone cannot express."""

from setuptools import find_namespace_packages, setup

code = find_namespace_packages(include=["app*", "analysis*", "drivers*", "sim*"])
manual = [f"app.{each}" for each in find_namespace_packages(include=["docs*"]) if "-" not in each]
setup(packages=[*code, *manual], package_dir={"app.docs": "docs"})
