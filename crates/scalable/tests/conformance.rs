//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_scalable::ScalableFilter;

conformance!(scalable: Subject::new(|setup| ScalableFilter::with_config(setup.config())), inserts, grows, serializes,
    hashes_with(|filter| *filter.hasher()));
