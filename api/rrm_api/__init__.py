"""The wire contract. Only the names in `__all__` are public."""

from rrm_api.base import Problem
from rrm_api.evaluations import Evaluation, EvaluationRequest
from rrm_api.lattices import Lattice, LatticeRequest
from rrm_api.plans import Plan, PlanRequest, UpdateRequest, User

__all__ = [
    "Evaluation",
    "EvaluationRequest",
    "Lattice",
    "LatticeRequest",
    "Plan",
    "PlanRequest",
    "Problem",
    "UpdateRequest",
    "User",
]
