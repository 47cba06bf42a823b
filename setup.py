"""Build skewpen from settings.ini, where its name, version and requirements stand."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]

setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"].split(),
    author=settings["author"],
    license=settings["license"],
    classifiers=[
        "Intended Audience :: Science/Research",
        "Programming Language :: Python :: 3",
        "Topic :: Scientific/Engineering :: Mathematics",
        "Typing :: Typed",
    ],
    python_requires=">=" + settings["min_python"],
    install_requires=settings["requirements"].split(),
    extras_require={
        "sklearn": settings["sklearn_requirements"].split(),
        "dev": settings["dev_requirements"].split() + settings["sklearn_requirements"].split(),
    },
    packages=find_packages(include=["skewpen", "skewpen.*"]),
    package_data={"skewpen": ["py.typed", "_datasets/*"]},
)
