//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_expiring::{ExpiringFilter, ExpiringOptions};

conformance!(expiring: Subject::new(|setup| {
    ExpiringFilter::with_options(setup.config(), ExpiringOptions::ticks(setup.window))
}), expires, serializes,
    hashes_with(|filter| *filter.hasher()));
