"""`python -m skewpen` passes on this package, and fails on a damaged one."""

import math
import subprocess
import sys
from functools import cache

import pytest

from skewpen import __main__ as verify
from skewpen import datasets, derive
from skewpen._math import coefficients

REMEMBERED = {name: cache(getattr(derive, name)) for name in derive.__all__}


@pytest.fixture
def mismatches(monkeypatch, capsys):
    """Run the command, expecting failure, and return the lines that failed."""
    for name, function in REMEMBERED.items():
        monkeypatch.setattr(derive, name, function)

    def run():
        assert verify._main([]) == 1
        return [line for line in capsys.readouterr().out.splitlines() if "MISMATCH" in line]

    return run


def test_the_command_passes():
    command = [sys.executable, "-W", "error", "-m", "skewpen", "--dps", "40"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "0.2854165882616436137440800908128876934701" in done.stdout
    assert done.stdout.isascii()


def test_one_wrong_bit_in_a_constant(monkeypatch, mismatches):
    true = verify.penalty_coefficients

    def damaged(*arguments):
        return true(*arguments)._replace(c1=math.nextafter(true(*arguments).c1, 9))

    monkeypatch.setattr(verify, "penalty_coefficients", damaged)
    (line,) = mismatches()
    assert "c1 =" in line


def test_one_wrong_bit_in_the_table(monkeypatch, mismatches):
    monkeypatch.setitem(verify.E2NU_TABLE, 2.5, math.nextafter(verify.E2NU_TABLE[2.5], 9))
    (line,) = mismatches()
    assert "17 of 18" in line


def test_a_wrong_interpolant(monkeypatch, mismatches):
    monkeypatch.setattr(coefficients, "_P", coefficients._P * (1 + 1e-6))
    assert len(mismatches()) == 8


def test_a_wrong_fit(monkeypatch, mismatches):
    shifted = datasets.load("frontier") + 0.01
    monkeypatch.setattr(datasets, "load", lambda name: shifted)
    (line,) = mismatches()
    assert "xi" in line


def test_the_failure_reaches_the_shell():
    script = (
        "import runpy; from skewpen._math.coefficients import E2NU_TABLE as table;"
        "table.clear(); table[1] = 2.0; runpy.run_module('skewpen', run_name='__main__')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert done.returncode == 1 and b"MISMATCH" in done.stdout and not done.stderr


@pytest.mark.parametrize("dps", ["0", "201", "many"])
def test_bad_digits(dps, capsys):
    with pytest.raises(SystemExit, match="2"):
        verify._main(["--dps", dps])
    assert "--dps" in capsys.readouterr().err
