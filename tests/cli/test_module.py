"""The package runs as a program."""

import subprocess
import sys

import shapefind


def test_python_m_shapefind_is_the_program():
    command = [sys.executable, "-m", "shapefind", "--version"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert run.stdout == f"shapefind {shapefind.__version__}\n"
