//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_expiring::ExpiringFilter;

conformance!(expiring: Subject::new(|setup| ExpiringFilter::with_config(setup.config())), serializes);
