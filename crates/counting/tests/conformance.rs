//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_counting::CountingFilter;

conformance!(counting: Subject::new(|setup| CountingFilter::with_config(setup.config())), inserts, removes, merges, serializes,
    hashes_with(|filter| *filter.hasher()));
