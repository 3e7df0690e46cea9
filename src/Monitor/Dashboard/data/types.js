// The shapes of the HTTP API, as far as the dashboard reads them. docs/http-api.md describes them in full.

/** @typedef {[number, number]} Range */

/**
 * @typedef {object} ParameterEstimate
 * @property {string} name
 * @property {string} unit
 * @property {number | null} value
 * @property {number | null} standard_error
 * @property {Range | null} interval
 * @property {Range | null} anytime_interval
 * @property {boolean} nuisance
 * @property {number | null} rate Per shot.
 * @property {number | null} rate_error
 */

/** @typedef {{ code: string, message: string, blocking: boolean }} Warning */

/**
 * @typedef {object} Estimate
 * @property {string} estimator
 * @property {number} shots
 * @property {boolean} usable
 * @property {Warning[]} warnings
 * @property {ParameterEstimate[]} parameters
 * @property {ParameterEstimate[]} derived
 * @property {number[][] | null} covariance
 * @property {{ chi2: number, dof: number, p_value: number, misfit: number } | null} fit
 * @property {number} confidence
 * @property {{ detected_at: number, changed_at: number, parameters: string[] }[]} drift_alarms
 * @property {number} run
 * @property {number} run_shots
 * @property {string} time
 * @property {{ name: string, shots: number, age_seconds: number }[]} nodes
 */

/** @typedef {{ name: string, unit: string, min: number, max: number, periodic: boolean, nuisance: boolean }} Parameter */

/**
 * @typedef {object} Experiment The data of an "experiment" event.
 * @property {string} name
 * @property {string} id
 * @property {number} run
 * @property {number} shots
 * @property {number} rejected
 * @property {number} duplicates
 * @property {number} connected_sources
 * @property {string | null} failure
 * @property {Parameter[]} parameters
 * @property {{ name: string, unit: string }[]} derived
 * @property {string[]} estimators
 * @property {string[]} settings
 * @property {number} samples
 * @property {string} time_unit
 * @property {boolean} readout
 * @property {{ name: string, unit: string }[]} controls
 * @property {Estimate[]} estimates One for each estimator, starting with the contrast; none after a failure.
 * @property {number | null} latency_seconds
 */

/** @typedef {{ name: string, started: string, obstacle: string | null }} Preparation */

/** @typedef {{ number: number, shots: number, started: string, ended: string | null }} Run */

/**
 * @typedef {object} Trace
 * @property {string} setting
 * @property {string} column
 * @property {number | null} carrier With one, the trace is a quadrature of the demodulated envelope.
 * @property {number} shots
 * @property {number[]} times
 * @property {(number | null)[]} mean
 * @property {(number | null)[]} fit
 * @property {(number | null)[]} standard_error
 */

/**
 * @typedef {object} Sweep One column's results at the points of one setting.
 * @property {string} setting
 * @property {string} column
 * @property {{ name: string, values: number[] }[]} controls
 * @property {number[]} shots
 * @property {(number | null)[]} mean
 * @property {(number | null)[]} fit
 * @property {(number | null)[]} standard_error
 */

/** @typedef {{ traces: Trace[], sweeps: Sweep[] }} Means */

export {};
