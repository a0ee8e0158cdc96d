"""For people who test a solver of their own: an assertion, and a graded set of hard models with certified values."""

from exactfluid.testing.matching import assert_matches
from exactfluid.testing.suite import HardModel, export_suite, hard_models

__all__ = ["HardModel", "assert_matches", "export_suite", "hard_models"]
