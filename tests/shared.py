"""The folder of outside answers and real data that lies beside the checkout."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file. Skips the test without it, except in CI, where that is a failure."""
    path = SHARED / relative
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"../shared/{relative} is absent")
    return path


def reference_case(file, case_id):
    """One textbook case from ../shared/reference/<file>.json."""
    cases = json.loads(shared(f"reference/{file}.json").read_text())
    return next(case for case in cases if case["id"] == case_id)
