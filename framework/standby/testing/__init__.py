"""A conformance kit for solvers and laws.

`check_solver(solver)` and `check_law(law)` run every check in one call. To get a pytest case for each:

    @pytest.mark.parametrize("check", solver_checks(MySolver()), ids=str)
    def test_conformance(check):
        check()
"""

from standby.testing.cases import Case
from standby.testing.check import Check, ConformanceError
from standby.testing.laws import check_law, law_checks
from standby.testing.solvers import check_solver, solver_checks

__all__ = ["Case", "Check", "ConformanceError", "check_law", "check_solver", "law_checks", "solver_checks"]
