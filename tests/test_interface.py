"""The public names and signatures are a promise, and imports follow the layers."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import skewpen
from skewpen import datasets, derive, plots
from skewpen.sklearn import SkewRegressor

PACKAGE = Path(skewpen.__file__).parent


def describe(name, thing):
    if not inspect.isroutine(thing):
        return name
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def members(prefix, owner, names=None):
    for name in names or [name for name in dir(owner) if not name.startswith("_")]:
        yield describe(f"{prefix}.{name}", getattr(owner, name))


def interface():
    yield from members("skewpen", skewpen)
    yield from members("Fit", skewpen.Fit)
    yield from members("Predictive", skewpen.Predictive)
    yield from members("SkewRegressor", SkewRegressor, ["__init__", "fit", "predict"])
    for module in (datasets, derive, plots):
        yield from members(module.__name__, module, module.__all__)
    for name in ("multivariate_skewnorm", "multivariate_skewt"):
        yield from members(name, getattr(skewpen, name))
        yield from members(name, getattr(skewpen, name), ["__call__"])
    yield from members("frozen", skewpen.multivariate_skewt([1, 1], 3))
    for name in ("skewnorm", "skewt"):
        yield f"{name} has the shapes {getattr(skewpen, name).shapes}"
        yield from members(name, getattr(skewpen, name), ["mode"])

    fit = skewpen.fit(datasets.load("frontier").y, family="st", fixed={"alpha": 5})
    results = {
        "penalty_coefficients": skewpen.penalty_coefficients()._fields,
        "to_centred": skewpen.to_centred(1, df=6)._fields,
        "from_centred": skewpen.from_centred(0, 1, 0.5, df=6)._fields,
        "from_quantiles": skewpen.from_quantiles([0.1, 0.5, 0.9], [0, 1, 2], family="sn")._fields,
        "compare": skewpen.compare(datasets.load("frontier").y),
        "test": fit.test(xi=0)._fields,
        "centred": fit.centred(),
        "conf_int": fit.conf_int("xi"),
        "profile": fit.profile("xi", [0]),
        "predict": fit.predict(level=0.9),
        "fit_many": skewpen.fit_many([[1, 2, 4, 9]]),
        "simulate": skewpen.simulate(skewpen.skewnorm(1), 20, "mple", replicates=20),
    }
    for name, fields in results.items():
        yield f"{name} returns {', '.join(fields)}"


def test_the_interface_is_the_one_promised():
    """Lines may be added to the list. None may be taken away, nor lose an argument."""
    promised = (Path(__file__).parent / "data/interface.txt").read_text().splitlines()
    assert list(interface()) == promised


ORDER = """
    base math distributions optimize rows data formula model existence likelihood
    search posterior estimators inference checks matching api plots
"""
LAYERS = {f"_{name}": rank for rank, name in enumerate(ORDER.split())}


def imports(path):
    """The top-level parts of the package that a module imports from."""
    package = ["skewpen", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            start = package[: len(package) + 1 - level] if level else []
            for alias in node.names:
                parts = [*start, *(module.split(".") if module else []), *alias.name.split(".")]
                if parts[0] == "skewpen":
                    yield [*parts, "__init__"][1]


def test_imports_point_only_up_the_layers():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), target)
        for path in PACKAGE.rglob("*.py")
        for target in imports(path)
    }
    assert ("_inference", "_estimators") in edges
    assert not {(a, b) for a, b in edges if LAYERS.get(a, 99) < LAYERS.get(b, 99)}
    assert {b for a, b in edges if a in ("derive", "_derive")} <= {"_derive"}


def test_importing_and_fitting_load_no_heavy_or_development_module():
    code = (
        "import sys, skewpen; skewpen.fit([1, 2, 4, 9], family='st').summary(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "mpmath", "formulaic", "sklearn", "nbdev", "fastcore"} & set(loaded)
