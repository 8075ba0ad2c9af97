"""Map the five top-level folders into the one package ``dlrp``. The rest is in pyproject.toml."""

from setuptools import find_packages, setup

FOLDERS = {"dlrp": "workbench"} | {
    f"dlrp.{name}": name for name in ("bridge", "heuristic", "instances", "mip")
}
below = [f"{top}.{name}" for top, folder in FOLDERS.items() for name in find_packages(folder)]
setup(package_dir=FOLDERS, packages=[*FOLDERS, *below])
