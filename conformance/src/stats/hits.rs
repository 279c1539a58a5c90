//! Testing counts of false positives against a rate.

use std::fmt;

use statrs::distribution::{Binomial, DiscreteCDF};

use super::sample::Sample;
use crate::outcome::{Outcome, ensure};
use crate::report::Rate;
use crate::{Comparison, Verdict};

/// With fewer hits than this to expect, a mean is too far from normal to test.
pub(super) const LEAST_HITS: f64 = 100.0;
/// A cell that would miss a rate this far off has not passed.
const WORST_DEVIATION: f64 = 0.5;
/// The filters on which a suspicion is put to the test.
pub(super) const JURY: u64 = 24;

/// The false positives of each filter, out of `probes`.
pub(super) struct Hits {
    pub(super) probes: u64,
    pub(super) each: Vec<u64>,
}

impl Hits {
    /// Tests the measured rate against `rate`, with this chance of a false alarm in each tail.
    pub(super) fn compare(&self, rate: f64, chance: f64, two_sided: bool) -> Comparison {
        let (probes, filters) = (self.probes as f64, self.each.len() as u64);
        if rate * probes * (filters as f64) < LEAST_HITS {
            let excess = self.too_many_have(1, rate, chance);
            let verdict = if excess { Verdict::Fail } else { Verdict::Inconclusive };
            return Comparison { verdict, bounds: None, detects: None, chi_squared: None };
        }
        let rates: Vec<f64> = self.each.iter().map(|&hits| hits as f64 / probes).collect();
        // The second term keeps a rate of 1 from being tested more finely than one probe can tell.
        let sample = Sample::new(&rates, rate, (rate * (1.0 - rate)).max(1.0 / (probes * filters as f64)) / probes);
        let ((low, high), (down, up)) = (sample.bounds(chance), sample.detects(chance));
        let (low, detects) = if two_sided { (low, down.max(up)) } else { (0.0, up) };
        let verdict = match (low..=high).contains(&sample.mean) {
            false => Verdict::Fail,
            true if detects > WORST_DEVIATION => Verdict::Inconclusive,
            true => Verdict::Pass,
        };
        let chi_squared = two_sided.then(|| sample.chi_squared());
        Comparison { verdict, bounds: Some((low, high.min(1.0))), detects: Some(detects), chi_squared }
    }

    pub(super) fn total(&self) -> u64 {
        self.each.iter().sum()
    }

    pub(super) fn rate(&self) -> f64 {
        self.total() as f64 / (self.probes * self.each.len() as u64) as f64
    }

    /// Whether the rate is above this one, however few hits that gives. It is wrong with this chance.
    pub(super) fn exceeds(&self, rate: f64, chance: f64) -> bool {
        let testable = 1.01 * LEAST_HITS / (self.probes * self.each.len() as u64) as f64;
        let (many, floored) = (whole(4.0 * rate * self.probes as f64).max(1), rate.max(testable));
        self.too_many_have(many, rate, chance / 2.0)
            || floored < 1.0 && self.compare(floored, chance / 2.0, false).verdict == Verdict::Fail
    }

    /// However much filters differ, each has this many `hits` with a chance of at most
    /// rate × probes / hits. That gives an exact binomial bound on how many do.
    fn too_many_have(&self, hits: u64, rate: f64, chance: f64) -> bool {
        let struck = self.each.iter().filter(|&&own| own >= hits).count() as u64;
        let bound = Binomial::new((rate * self.probes as f64 / hits as f64).min(1.0), self.each.len() as u64);
        struck > 0 && bound.is_ok_and(|bound| bound.sf(struck - 1) <= chance)
    }

    /// Whether the rate is below this one. It is wrong with this chance.
    pub(super) fn falls_short(&self, rate: f64, chance: f64) -> bool {
        self.rate() < rate && self.compare(rate, chance, true).bounds.is_some_and(|(low, _)| self.rate() < low)
    }

    /// Fails unless the rate is within `tolerance` times the one that `name` gives, either way.
    pub(super) fn ensure_near(&self, name: &str, rate: f64, tolerance: f64, chance: f64) -> Outcome<()> {
        let is_off = self.exceeds(rate * tolerance, chance / 2.0) || self.falls_short(rate / tolerance, chance / 2.0);
        ensure!(!is_off, "{name} is {}, but the rate measured is {self}", Rate(rate));
        Ok(())
    }

    /// Fails if the rate is above the target.
    pub(super) fn ensure_within(&self, target: f64, chance: f64) -> Outcome<()> {
        ensure!(!self.exceeds(target, chance), "the rate is above the target: measured {self}");
        Ok(())
    }
}

impl fmt::Display for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} hits in {} filters)", Rate(self.rate()), self.total(), self.each.len())
    }
}

/// Whether these hits are enough above the rate to be worth measuring again, on other filters.
/// Only that second measurement decides, so this has no bearing on false alarms.
pub(super) fn is_suspect(hits: u64, probes: u64, rate: f64) -> bool {
    let expected = rate * probes as f64;
    hits as f64 > 1.2 * expected + 3.0 * expected.sqrt()
}

/// Rounds up, and saturates.
#[expect(clippy::cast_possible_truncation, reason = "the cast saturates")]
pub(super) fn whole(number: f64) -> u64 {
    number.ceil() as u64
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;
    use crate::random::Seed;

    const PROBES: u64 = 100_000;

    /// A jury with `mean` hits a filter. Their own rates are lognormal, and their hits Poisson.
    fn jury(seed: Seed, mean: f64, sigma: f64) -> Hits {
        let hits = |seed: Seed| {
            let mut uniforms = (0..).map(|number| ((seed.nth(number).0 >> 11) as f64 + 0.5) / (1u64 << 53) as f64);
            let mut left =
                mean * (sigma * Normal::standard().inverse_cdf(uniforms.next().unwrap()) - sigma * sigma / 2.0).exp();
            uniforms
                .take_while(|uniform| {
                    left += uniform.ln();
                    left > 0.0
                })
                .count() as u64
        };
        Hits { probes: PROBES, each: (0..JURY).map(|filter| hits(seed.nth(filter))).collect() }
    }

    #[test]
    fn a_jury_errs_no_more_often_than_stated_and_finds_a_gross_excess() {
        // 20 errors are allowed on average, and more than 33 would happen once in 370.
        for (mean, sigma) in [(0.002, 0.0), (0.5, 0.5), (5.0, 0.3), (100.0, 0.05)] {
            let (rate, juries) = (mean / PROBES as f64, || (0..400).map(|run| jury(Seed(run), mean, sigma)));
            let high = juries().filter(|hits| hits.exceeds(rate, 0.05)).count();
            let low = juries().filter(|hits| hits.falls_short(rate, 0.05)).count();
            println!("{mean} hits a filter: {high} high, {low} low");
            assert!(high <= 33 && low <= 33, "{mean} hits a filter: {high} high, {low} low");
            assert!(jury(Seed(0), 2.0 * mean + 15.0, sigma).exceeds(rate, 1e-7), "{mean} hits a filter");
        }
    }
}
