"""How a run ends."""

from __future__ import annotations

import enum


class Status(enum.Enum):
    """Why the integration stopped. Each value says what happened and what to try."""

    CONVERGED = "the residual is within tol"
    TIME_LIMIT = "the residual was above tol when the time ran out; raise duration or the gains"
    STEP_LIMIT = "the integrator used max_steps steps; raise max_steps or rtol, or shorten duration"
    ROUNDING = "the residual is above tol but down to rounding error at this x; raise tol or rescale the problem"
    ILL_CONDITIONED = "the residual is within tol, but x is not; scale the rows and columns of A alike, or raise tol"
    DIVERGED = "the residual grew without limit; check that the cost has a minimum and the gains beat the disturbance"
    NON_FINITE = "the gradient, Hessian or disturbance is not finite along the flow; check its formula and domain"
    SINGULAR_HESSIAN = "the Hessian is singular or indefinite; regularise the cost, or use the first-order flow"
    STALLED = "no step is accurate; check that the gradient is continuous and matches the Hessian, or raise tol"


class FlowError(ArithmeticError):
    """The flow is not defined at this point. ``status`` says why."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return self.status.value
