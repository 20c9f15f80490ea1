"""The two cases of Chen et al., a noisier one, and one whose sales are censored."""

from dataclasses import replace

from solvers.fixed_cost_market import FixedCostCase

_LINEAR = FixedCostCase(
    demand_coefficients=[18, -15, 0],
    noise_half_width=1,
    order_cost=10,
    unit_cost=0.25,
    holding_cost=0.05,
    backlog_cost=1,
)
_NOISY = replace(_LINEAR, demand_coefficients=[18, -12, 0], noise_half_width=6)
CASES = {
    "linear": _LINEAR,
    "quadratic": replace(_LINEAR, demand_coefficients=[18, -12, -3]),
    "noisy": _NOISY,
    # Demand is noisy and stock is dear, so that the best policy often sells out.
    "censored": replace(
        _NOISY, order_cost=0.5, holding_cost=0.3, backlog_cost=0.0, lost_sales=True
    ),
}
