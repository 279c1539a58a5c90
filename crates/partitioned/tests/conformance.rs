//! The conformance kit, run as an outsider would run it.

use maybeset_conformance::{Subject, conformance};
use maybeset_partitioned::PartitionedFilter;

conformance!(partitioned: Subject::new(|setup| PartitionedFilter::with_config(setup.config())), inserts, merges, serializes,
    hashes_with(|filter| *filter.hasher()));
