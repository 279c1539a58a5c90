//! The conformance kit, run as an outsider would run it.

use maybeset_blocked::BlockedFilter;
use maybeset_conformance::{Subject, conformance};

conformance!(blocked: Subject::new(|setup| BlockedFilter::with_config(setup.config())), inserts, merges, serializes,
    hashes_with(|filter| *filter.hasher()));
