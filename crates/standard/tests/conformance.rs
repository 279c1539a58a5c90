//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_standard::StandardFilter;

conformance!(standard: Subject::new(|setup| StandardFilter::with_config(setup.config())), inserts, merges, serializes,
    hashes_with(|filter| *filter.hasher()));
