//! The planner.

use maybeset::{Needs, Variant};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};

use crate::errors::raise;
use crate::settings::{self, Argument, sizes};

/// The size of a filter, worked out without making it.
#[pyclass(frozen, eq, get_all, module = "maybeset")]
#[derive(PartialEq)]
pub(crate) struct Plan {
    /// The variant with its options, as Filter takes it.
    variant: String,
    /// The number of distinct keys that it is sized for.
    capacity: u64,
    /// The false-positive rate at capacity.
    rate: f64,
    /// The size of its table in bytes.
    nbytes: u64,
    /// The bits that each key costs at capacity.
    bits_per_key: f64,
    /// The number of cells that a key maps to.
    hashes: u32,
    /// Why recommend() chose it; None from plan().
    reason: Option<String>,
}

impl Plan {
    fn new(variant: &Variant, plan: &maybeset::Plan, reason: Option<String>) -> Self {
        let (capacity, rate, hashes) = (plan.capacity, plan.rate, plan.hashes);
        let (variant, nbytes, bits_per_key) = (variant.to_string(), plan.bytes(), plan.bits_per_key());
        Self { variant, capacity, rate, nbytes, bits_per_key, hashes, reason }
    }
}

#[pymethods]
impl Plan {
    fn __repr__(&self, py: Python<'_>) -> String {
        let Self { variant, capacity, nbytes, bits_per_key, .. } = self;
        let rate = PyFloat::new(py, self.rate);
        format!("<Plan {variant}: capacity={capacity}, rate={rate}, nbytes={nbytes}, bits_per_key={bits_per_key:.1}>")
    }
}

/// Size each variant, and return the plans by variant. Nothing is allocated.
///
/// Given two of capacity, rate and memory (in bytes), each plan has the third. A variant that
/// cannot meet the settings is left out; if none can, that is a ValueError.
#[pyfunction]
#[pyo3(signature = (capacity=None, rate=None, *, memory=None))]
pub(crate) fn plan<'py>(
    py: Python<'py>,
    capacity: Argument<'_, '_>,
    rate: Option<f64>,
    memory: Argument<'_, '_>,
) -> PyResult<Bound<'py, PyDict>> {
    let (plans, mut refusal) = (PyDict::new(py), None);
    for (variant, plan) in maybeset::plan(sizes(capacity, rate, memory, None)?) {
        match plan {
            Ok(plan) => plans.set_item(variant.name(), Plan::new(&variant, &plan, None))?,
            Err(error) => _ = refusal.get_or_insert(error),
        }
    }
    refusal.filter(|_| plans.is_empty()).map_or(Ok(plans), |error| Err(raise(error)))
}

/// Choose the variant that best meets the needs, and return its plan.
///
/// The sizes are those of plan(). The needs are: removal of keys; unknown_size, so that the
/// capacity is only a guess; merging of filters; fixed_set, if all the keys are at hand; a window
/// after which keys expire; and favor_speed, since otherwise space counts for more.
#[pyfunction]
#[pyo3(signature = (
    capacity=None, rate=None, *, memory=None,
    removal=false, unknown_size=false, merging=false, fixed_set=false, window=None, favor_speed=false,
))]
#[expect(clippy::too_many_arguments, reason = "they are keywords")]
pub(crate) fn recommend(
    capacity: Argument<'_, '_>,
    rate: Option<f64>,
    memory: Argument<'_, '_>,
    removal: bool,
    unknown_size: bool,
    merging: bool,
    fixed_set: bool,
    window: Argument<'_, '_>,
    favor_speed: bool,
) -> PyResult<Plan> {
    let mut needs = Needs::new().removal(removal).unknown_size(unknown_size).merging(merging);
    needs = needs.fixed_set(fixed_set).favor_speed(favor_speed);
    if let Some(window) = window {
        needs = needs.expiry(settings::window(window)?);
    }
    let advice = maybeset::recommend(needs, sizes(capacity, rate, memory, None)?).map_err(raise)?;
    Ok(Plan::new(&advice.variant, &advice.plan, Some(advice.reason)))
}
