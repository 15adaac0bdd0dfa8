"""Exponents r in ‖σ̂² − σ²‖ ∝ ε^r as ε → 0, at δ = ε^α and fixed T. Zero means no convergence."""


def proven_boundary(hurst: float) -> float:
    """The paper proves consistency for α below this."""
    return min(1.0, hurst / (1 - hurst))


def proven_rate(hurst: float, alpha: float) -> float:
    """From the proof's bound ε^(2H)/δ^β + ε^H/δ^(β−H) + δ^½, with β = max(1, 2H)."""
    beta = max(1.0, 2 * hurst)
    return max(0.0, min(2 * hurst - alpha * beta, hurst - alpha * (beta - hurst), alpha / 2))


def spectral_rate(hurst: float, alpha: float) -> float:
    """From the spectral limit: a bias of order (ε/δ)^(2H) and a spread of order δ^½."""
    return max(0.0, min(2 * hurst * (1 - alpha), alpha / 2))
