"""A second reader of saved files, written from nbs/reference/file_format.ipynb.

It uses only json, NumPy and SciPy (and hashlib for the digest), and takes one row at a time.
A row is a dict, in which an interval is a list of its two ends.
"""

import hashlib
import json

import numpy as np
from scipy import integrate, special, stats

NUMPY = {
    **{"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"},
    **{"//": "floor_divide", "%": "mod", "min": "minimum", "max": "maximum", "round": "rint"},
    **{"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"},
    **{name: f"logical_{name}" for name in ("and", "or", "not")},
}


def read(path):
    raw = path.read_bytes().replace(b"\r", b"")
    file = json.loads(raw.decode("ascii"))
    assert (file["format"], file["version"]) == ("skewpen", 1)
    assert hashlib.sha256(raw[: raw.rindex(b'"sha256"')]).hexdigest() == file["sha256"]
    return file


@np.errstate(all="ignore")
def value(expression, row):
    if not isinstance(expression, list):
        return expression
    name, *arguments = expression
    if name == "column":
        return row[arguments[0]]
    values = [value(each, row) for each in arguments]
    if name == "infinity":
        return np.inf
    if name == "interval":
        return values
    if name == "in":
        return values[0] in values[1:]
    if name == "if":
        return values[1] if values[0] else values[2]
    function = getattr(np, NUMPY.get(name, name), None) or getattr(special, name)
    return float(function(*map(float, values)))


def b_splines(t, degree, x, piece):
    """Cox and de Boor's recurrence, for the polynomials between t[piece] and the next knot."""
    B = np.eye(len(t) - 1)[piece]
    for k in range(1, degree + 1):
        rise = [(x - a) / (b - a) if b > a else 0 for a, b in zip(t, t[k:], strict=False)]
        B = np.array([rise[i] * B[i] + (1 - rise[i + 1]) * B[i + 1] for i in range(len(B) - 1)])
    return B


def spline(basis, x):
    (low, high), degree, beyond = basis["bounds"], basis["degree"], basis["beyond"]
    t = [low] * (degree + 1) + basis["knots"] + [high] * (degree + 1)
    if beyond == "periodic":
        x = low + (x - low) % (high - low)
    bound = min(max(x, low), high)
    piece = min(np.searchsorted(t, bound, "right") - 1, len(t) - degree - 2)
    if x == bound or beyond == "polynomial":
        return b_splines(t, degree, x, piece)
    at_bound = b_splines(t, degree, bound + 1e-30j, piece)  # a complex step gives the slope
    if beyond == "linear":
        return at_bound.real + (x - bound) * at_bound.imag * 1e30
    return at_bound.real * {"zero": 0, "constant": 1, "missing": np.nan}[beyond]


def vector(basis, x):
    if basis is None:
        return [x]
    if basis["type"] == "category":
        return np.eye(len(basis["levels"]))[basis["levels"].index(x)]
    if basis["type"] == "spline":
        return spline(basis, x)
    P = [0, 1]
    for a, b in zip(basis["a"], basis["b"], strict=True):
        P.append((x - a) * P[-1] - b * P[-2])
    return P[2:]


def columns(side, value_of):
    vectors = {f["name"]: vector(f["basis"], value_of(f)) for f in side["factors"]}
    found = []
    for term in side["terms"]:
        product = [1]
        for part in term["product"]:
            product = np.kron(np.dot(vectors[part["factor"]], part["matrix"]), product)
        found += list(product)
    return found


def response(side, row):
    """The responses, or for one that is not exact a list of its ends."""
    step, recorded = side["rounded"], side["recorded"]
    if step and recorded and not isinstance(row[recorded], list):
        row = row | {recorded: [row[recorded] - step / 2, row[recorded] + step / 2]}
    for name in (name for name in side["variables"] if isinstance(row[name], list)):
        return [sorted(value(side["factors"][0]["value"], row | {name: x}) for x in row[name])]
    return [value(f["value"], row) for f in side["factors"]]


def law(file, x, z):
    """The location, scales, correlations, slant and nu of each draw."""
    draws, one = file["draws"], np.r_[1, x]
    K = len(draws["weight"])
    h = np.exp(np.reshape(draws["gamma"], (K, len(z))) @ z)
    if draws["leverage"]:
        h = h * np.sqrt(1 + np.sum((one @ draws["leverage"]) ** 2))
    Omega = np.array(draws["Omega"] or np.square(draws["omega"])[:, None, None])
    omega = np.sqrt(np.diagonal(Omega, 0, 1, 2))
    correlation = Omega / omega[:, :, None] / omega[:, None]
    alpha = np.array(draws["alpha"]) * (1e7 if draws["infinite_slant"] else 1)
    nu = np.array([np.inf if nu is None else nu for nu in draws["nu"]])
    return one @ np.array(draws["beta"]), omega * h[:, None], correlation, alpha, nu


@np.errstate(invalid="ignore")
def density(Q, slanted, nu, d):
    """That of u, for correlations whose determinant is 1."""
    normal = np.exp(-Q / 2) / (2 * np.pi) ** (d / 2) * special.ndtr(slanted)
    student = special.poch(nu / 2, d / 2) / (nu * np.pi) ** (d / 2)
    student *= np.exp(-(nu + d) / 2 * np.log1p(Q / nu))
    student *= special.stdtr(nu + d, slanted * np.sqrt((nu + d) / (nu + Q)))
    return 2 * np.where(np.isinf(nu), normal, student)


def pdf(file, y, x, z):
    xi, s, correlation, alpha, nu = law(file, x, z)
    u = (y - xi) / s
    Q = np.vecdot(u, np.linalg.solve(correlation, u[..., None])[..., 0])
    each = density(Q, np.vecdot(alpha, u), nu, len(y)) / np.sqrt(np.linalg.det(correlation))
    return file["draws"]["weight"] @ (each / s.prod(1))


def cdf(file, y, x, z, j=0):
    """F(0) is known, and the rest is the integral of the density from there."""
    if np.isinf(y):
        return float(y > 0)
    xi, s, correlation, alpha, nu = law(file, x, z)
    spread = np.vecdot(correlation, alpha[:, None])
    delta = spread[:, j] / np.sqrt(1 + np.vecdot(alpha, spread))
    slant, u = delta / np.sqrt(1 - delta**2), (y - xi[:, j]) / s[:, j]
    weight = np.array(file["draws"]["weight"])
    rest = integrate.quad(lambda t: weight * u @ density((t * u) ** 2, slant * t * u, nu, 1), 0, 1)
    return weight @ np.arccos(delta) / np.pi + rest[0]


def score(file, row):
    """The logpdf of a row, and the z-score of each response."""
    if formula := file["formula"]:
        y, side = response(formula["response"], row), formula["response"]
        step = None if side["recorded"] else side["rounded"]
        both = columns(formula["design"], lambda f: value(f["value"], row))
        x, z = np.split(np.array(both, float), [len(file["regressors"]["names"])])
    else:
        y, x, z = (
            [row[n] for n in file[s]["names"]] for s in ("responses", "regressors", "scales")
        )
        step = file["rounded"]
    if isinstance(y[0], list) and y[0][0] == y[0][1]:
        y = y[0][:1]
    if step and not isinstance(y[0], list):
        y = [[y[0] - step / 2, y[0] + step / 2]]
    with np.errstate(divide="ignore"):
        y = np.log(np.maximum(y, 0)) if file["log"] else np.array(y, float)
    if y.ndim == 2:
        a, b = (cdf(file, end, x, z) for end in y[0])
        return np.log(b - a), stats.norm.ppf([(a + b) / 2])
    centiles = [cdf(file, each, x, z, j) for j, each in enumerate(y)]
    return np.log(pdf(file, y, x, z)) - file["log"] * y[0], stats.norm.ppf(centiles)


def probe(file):
    def value_of(factor):
        basis = factor["basis"] or {}
        if "levels" in basis or "bounds" in basis:
            return basis["levels"][-1] if "levels" in basis else np.mean(basis["bounds"])
        return value(factor["value"], row)

    found = []
    if side := file["formula"] and file["formula"]["design"]:
        row = {name: 0.75 if kind == "number" else "" for name, kind in side["variables"].items()}
        found += [x if np.isfinite(x) else 0 for x in columns(side, value_of)]
    y = np.array(file["probe"]["y"])
    x, z = (np.zeros(len(file[name]["names"])) for name in ("regressors", "scales"))
    return [np.log(pdf(file, y, x, z)), cdf(file, y[0], x, z), *found]
