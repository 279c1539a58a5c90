//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_cuckoo::CuckooFilter;

conformance!(cuckoo: Subject::new(|setup| CuckooFilter::with_config(setup.config())), removes, serializes,
    hashes_with(|filter| *filter.hasher()));
