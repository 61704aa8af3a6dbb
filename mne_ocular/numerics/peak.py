"""The asymmetric peak of Kierkels (2007), equation 4.5, fitted to many blinks at once.

The thesis's xi2 and xi3 are 1 / fall and 2 / (rise + fall). Written with the two
rates, the peak's height and its time, it is valid for all parameter values.
"""

import numpy as np

from .._utils import Array

_RATES = np.log([[12.0, 8.0], [400.0, 200.0]])  # 1/s, limits of rise and fall
_FAR = 300.0  # time constants from the top; the peak is zero there, and exp finite


def peak(times: Array, parameters: Array) -> Array:
    """Evaluate peaks at times of shape (n_peaks, n_times).

    The parameters, shape (n_peaks, 4), are height, time, log rise and log fall.
    """
    height, time = parameters.T[:2, :, None]
    rise, fall = np.exp(parameters.T[2:, :, None])
    rate, share = (rise + fall) / 2, fall / (rise + fall)
    lead = rate * (time - times)
    return height * np.exp(
        2 * (share * lead - np.logaddexp(np.log1p(-share), lead + np.log(share)))
    )


def _slopes(times: Array, parameters: Array) -> Array:
    """Differentiate ``peak`` by each parameter, shape (n_peaks, 4, n_times)."""
    height, time = parameters.T[:2, :, None]
    rise, fall = np.exp(parameters.T[2:, :, None])
    rate, share = (rise + fall) / 2, fall / (rise + fall)
    lead = rate * (time - times)
    lead = lead.clip(-_FAR, _FAR)
    grown = np.exp(lead)
    total = 1 - share + share * grown
    shape = np.exp(2 * share * lead) / total**2
    by_lead = 2 * height * shape * share * (1 - grown / total)
    by_share = 2 * height * shape * (lead - (grown - 1) / total) * share * (1 - share)
    by_rates = by_lead * lead
    return np.stack(
        [
            shape,
            by_lead * rate,
            by_rates * (1 - share) - by_share,
            by_rates * share + by_share,
        ],
        axis=1,
    )


def fit_peaks(times: Array, data: Array, weights: Array, widths: Array) -> Array:
    """Fit one peak, on a smooth change of level, to each row by Levenberg-Marquardt.

    Times count from the highest sample. ``widths``, shape (n_peaks, 2), gives the
    seconds that each peak extends before and after it. Returns the parameters.
    """
    # The eyes often land elsewhere after a blink, so the level may step during it.
    levels = np.stack([weights, weights * np.tanh(times / widths[:, :1] * 2)], axis=-1)
    basis = np.linalg.qr(levels)[0]

    def misfit(parameters: Array) -> Array:
        error = (weights * (data - peak(times, parameters)))[..., None]
        return (error - basis @ (basis.swapaxes(1, 2) @ error))[..., 0]

    height = np.ptp(
        np.where(weights > 0, data, data[:, [abs(times[0]).argmin()]]), axis=1
    )
    data = data / (height := np.maximum(height, 1e-300))[:, None]
    rates = np.log([7.0, 5.0] / widths).clip(*_RATES)
    parameters = np.column_stack([np.ones(len(data)), np.zeros(len(data)), rates])
    damping = np.full(len(data), 1e-2)
    error = misfit(parameters)
    for _ in range(15):
        jacobian = weights[:, None] * _slopes(times, parameters)
        jacobian -= jacobian @ basis @ basis.swapaxes(1, 2)
        normal = jacobian @ jacobian.swapaxes(1, 2)
        normal += np.eye(4) * (damping[:, None, None] * normal + 1e-12)
        trial = (
            parameters + np.linalg.solve(normal, jacobian @ error[..., None])[..., 0]
        )
        trial[:, 0] = trial[:, 0].clip(0, 3)
        trial[:, 1] = trial[:, 1].clip(-widths[:, 0], widths[:, 1])
        trial[:, 2:] = trial[:, 2:].clip(*_RATES)
        trial_error = misfit(trial)
        better = np.sum(trial_error**2, axis=1) < np.sum(error**2, axis=1)
        parameters[better], error[better] = trial[better], trial_error[better]
        damping *= np.where(better, 0.3, 5.0)
    parameters[:, 0] *= height
    return parameters
