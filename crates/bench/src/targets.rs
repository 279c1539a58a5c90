//! What is compared with what, as ratios in the same rounds, and the ratios that we aim for.

use std::collections::BTreeMap;

use maybeset::Backend;

use crate::keys::BenchKey;
use crate::results::{Group, LARGE, Operation, Row, SMALL, quantile};

const SBBF: &str = "sbbf-rs-safe";
const FOLDHASH: &str = "fastbloom, foldhash";

/// The least ratio for queries of integer keys, half of them hits, in the small and the large filter.
type Least = [Option<f64>; 2];

const fn both(small: f64, large: f64) -> Least {
    [Some(small), Some(large)]
}

/// Ours, against whom, and the target with AVX2 and with AVX-512, in the Bloom group.
const TARGETS: &[(&str, &str, Least, Least)] = &[
    ("blocked, one key", SBBF, both(1.0, 1.1), both(1.0, 1.1)),
    ("blocked, one key, folded product", "Boost, one key", both(0.75, 0.95), both(0.85, 1.0)),
    ("blocked, batch", "Boost, bulk", both(0.9, 1.05), both(1.5, 1.2)),
    ("blocked, batch", "bare reads", [None, Some(0.85)], [None, Some(0.85)]),
    ("blocked in AnyFilter, one key", "blocked, one key", both(0.85, 0.85), both(0.85, 0.85)),
    ("standard in AnyFilter, one key", "standard, one key", both(0.85, 0.85), both(0.85, 0.85)),
    ("blocked as dyn, one key", "blocked, one key", both(0.7, 0.7), both(0.7, 0.7)),
    ("blocked, batch of 3", "blocked, one key", both(0.75, 0.75), both(0.75, 0.75)),
    ("blocked, batch of 12", "blocked, one key", both(1.0, 1.0), both(1.0, 1.0)),
    ("standard, batch of 12", "standard, one key", both(1.0, 1.0), both(1.0, 1.0)),
    ("blocked, batch of 70", "blocked, one key", both(1.1, 1.5), both(1.3, 1.5)),
    ("standard, batch of 70", "standard, one key", both(1.1, 1.5), both(1.3, 1.5)),
    ("standard, one key", FOLDHASH, both(0.9, 0.9), both(0.9, 0.9)),
    ("standard, one key, foldhash", FOLDHASH, both(1.0, 1.0), both(1.0, 1.0)),
    ("standard, batch", FOLDHASH, both(1.3, 2.5), both(1.8, 3.0)),
];

/// Further ratios that are printed. So is that of every short batch to its keys one by one.
const COMPARISONS: &[(&str, &str)] = &[
    ("blocked, one key", "Boost, one key"),
    ("blocked, one key", FOLDHASH),
    ("blocked, batch", SBBF),
    ("blocked, batch", FOLDHASH),
    ("blocked as dyn, batch", "blocked, batch"),
    ("standard, one key", "fastbloom, default"),
    ("partitioned, one key", FOLDHASH),
    ("partitioned, batch", FOLDHASH),
    ("counting, one key", "standard, one key"),
    ("counting, batch", "standard, batch"),
    ("scalable, one key", "growable-bloom-filter"),
    ("scalable, batch", "growable-bloom-filter"),
    ("cuckoo, one key", "cuckoofilter"),
    ("cuckoo, one key", "qfilter"),
    ("cuckoo, batch", "cuckoofilter"),
    ("cuckoo, batch", "qfilter"),
    ("fuse, one key", "xorf"),
    ("fuse, batch", "xorf"),
    ("concurrent blocked, one key", "fastbloom atomic"),
    ("concurrent blocked, batch", "fastbloom atomic"),
    ("blocked, insert_parallel", "fastbloom atomic"),
    ("postcard", "plain copy"),
];

/// How one comparison came out in one race.
#[derive(Debug)]
pub(crate) struct Verdict<'a> {
    pub(crate) ours: &'a Row,
    pub(crate) against: String,
    /// The lower quartile, median and upper quartile of their time over ours, round by round.
    pub(crate) ratios: BTreeMap<Operation, [f64; 3]>,
    /// The least median for the mix.
    pub(crate) target: Option<f64>,
}

impl Verdict<'_> {
    pub(crate) fn is_missed(&self) -> bool {
        self.target.is_some_and(|target| self.ratios[&Operation::Mix][1] < target)
    }
}

pub(crate) fn judge(rows: &[Row], backend: Backend) -> Vec<Verdict<'_>> {
    let mut verdicts = Vec::new();
    for ours in rows {
        let mut rivals: Vec<(String, Option<f64>)> = Vec::new();
        for &(_, against, avx2, avx512) in TARGETS.iter().filter(|target| target.0 == ours.name) {
            let least = match backend {
                Backend::Avx2 => avx2,
                Backend::Avx512 => avx512,
                _ => [None; 2],
            };
            let applies = (ours.heat.group, ours.heat.keys) == (Group::Bloom, u64::NAME);
            let size = [SMALL, LARGE].iter().position(|&size| applies && size == ours.heat.size);
            rivals.push((against.into(), size.and_then(|size| least[size])));
        }
        rivals.extend(COMPARISONS.iter().filter(|pair| pair.0 == ours.name).map(|pair| (pair.1.into(), None)));
        if let (true, Some((variant, _))) = (rivals.is_empty(), ours.name.split_once(", batch of ")) {
            rivals.push((format!("{variant}, one key"), None));
        }
        verdicts.extend(rivals.into_iter().filter_map(|(against, target)| compare(rows, ours, against, target)));
    }
    verdicts
}

/// `against` is a row's name, or the part before a comma. Of several such rows, the fastest counts.
fn compare<'a>(rows: &[Row], ours: &'a Row, against: String, target: Option<f64>) -> Option<Verdict<'a>> {
    let is_named = |row: &Row| row.name == against || row.name.split(',').next() == Some(&against);
    let theirs: Vec<_> = rows.iter().filter(|row| row.heat == ours.heat && is_named(row)).collect();
    let ratio = |(operation, times): (&Operation, &Vec<f64>)| {
        let quartiles = theirs.iter().filter_map(|row| row.times.get(operation)).map(|their_times| {
            let ratios: Vec<_> = their_times.iter().zip(times).map(|(theirs, ours)| theirs / ours).collect();
            [0.25, 0.5, 0.75].map(|fraction| quantile(&ratios, fraction))
        });
        Some((*operation, quartiles.min_by(|one, other| one[1].total_cmp(&other[1]))?))
    };
    let ratios: BTreeMap<_, _> = ours.times.iter().filter_map(ratio).collect();
    (!ratios.is_empty()).then_some(Verdict { ours, against, ratios, target })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Heat;

    fn row(name: &str, size: u64, nanoseconds: f64) -> Row {
        let mut row = Row::new(name, Heat { group: Group::Bloom, keys: u64::NAME, size });
        row.record(Operation::Mix, nanoseconds, 1_000_000_000);
        row
    }

    #[test]
    fn a_target_is_judged_against_the_fastest_rival_for_its_size_and_back_end() {
        let rows = [
            row("blocked, batch", LARGE, 10.0),
            row("bare reads, 16 ahead", LARGE, 9.0),
            row("bare reads, 64 ahead", LARGE, 8.0),
            row("Boost, bulk", LARGE, 11.0),
            row("Boost, bulk", SMALL, 1.0),
        ];
        let missed = |backend| -> Vec<_> {
            judge(&rows, backend).into_iter().filter(Verdict::is_missed).map(|verdict| verdict.against).collect()
        };
        assert_eq!(missed(Backend::Avx2), ["bare reads"]);
        assert_eq!(missed(Backend::Avx512), ["Boost, bulk", "bare reads"]);
    }

    /// A name that matched nobody would drop its target without a word.
    #[test]
    fn every_target_has_its_entrants() {
        let entrants = crate::lineup::integers(Group::Bloom);
        let rows: Vec<_> =
            entrants.iter().flat_map(|entrant| entrant.shapes()).map(|shape| row(&shape.name, LARGE, 1.0)).collect();
        let judged = judge(&rows, Backend::Avx2).iter().filter(|verdict| verdict.target.is_some()).count();
        assert_eq!(judged, TARGETS.len() - if cfg!(feature = "boost") { 0 } else { 2 });
    }
}
