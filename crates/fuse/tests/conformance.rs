//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_fuse::FuseFilter;

conformance!(fuse: Subject::from_keys(|setup, keys| FuseFilter::from_keys_with(keys, setup.config(), ())), serializes,
    hashes_with(|filter| *filter.hasher()));
