//! A filter that expires, with the time of the last insert in each cell, and the flaws that it can be given.

use maybeset_conformance::Check::{self, *};
use maybeset_conformance::Verdict::Fail;
use maybeset_conformance::{Setup, Subject};
use maybeset_core::layout::bits;
use maybeset_core::{Error, Expire, Membership, RawKey};

use crate::filter::{Flaw, Sliced};
use crate::{assert_verdict, run};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    OneTickShort,
    Lingers,
    RepeatsDoNotRenew,
    AgeWraps,
    TimeGoesBack,
    EndOverflows,
    ClearResetsTime,
    GoneKeysTakeRoom,
    WindowRoundedDown,
    SteadyTooLong,
    /// Now and then a cell is stamped for ever, which adds up only over many windows.
    SiltsUp,
}

#[derive(Debug)]
struct Stamped {
    fault: Fault,
    /// The geometry and the model. Its own counters are not used.
    shape: Sliced,
    window: u64,
    now: u64,
    inserts: u64,
    stamps: Vec<Option<u64>>,
}

fn subject(fault: Fault) -> Subject<Stamped> {
    let build = move |setup: Setup| {
        let shape = Sliced::new(setup, Flaw::None)?;
        let window = if fault == Fault::WindowRoundedDown { setup.window / 2 * 2 } else { setup.window };
        Ok(Stamped {
            fault,
            stamps: vec![None; shape.counters.len()],
            shape,
            window: window.max(1),
            now: 0,
            inserts: 0,
        })
    };
    Subject::new(build).expires()
}

impl Stamped {
    fn is_fresh(&self, stamp: Option<u64>) -> bool {
        stamp.is_some_and(|stamp| {
            let age = self.now.saturating_sub(stamp);
            match self.fault {
                Fault::OneTickShort => age < self.window,
                Fault::Lingers => age <= self.window.saturating_add(self.window / 8),
                Fault::AgeWraps => age % (1 << 16) <= self.window,
                Fault::EndOverflows => self.now <= stamp.wrapping_add(self.window),
                _ => age <= self.window,
            }
        })
    }
}

impl Membership for Stamped {
    fn variant(&self) -> &'static str {
        "stamped"
    }

    fn bits(&self) -> u64 {
        self.stamps.len() as u64 * 64
    }

    fn capacity(&self) -> u64 {
        self.shape.capacity
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        self.shape.predicted_rate(keys)
    }

    fn estimated_count(&self) -> f64 {
        let fresh =
            self.stamps.iter().flatten().filter(|&&stamp| self.now.saturating_sub(stamp) <= self.window).count();
        bits::throws(fresh as f64 / f64::from(self.shape.slices), self.shape.width)
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        let hash = self.shape.hash(key);
        (0..self.shape.slices.into()).all(|slice| self.is_fresh(self.stamps[self.shape.cell(hash, slice)]))
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let (hash, new) = (self.shape.hash(key), !self.contains_raw(key));
        match self.fault {
            Fault::RepeatsDoNotRenew if !new => return Ok(false),
            Fault::GoneKeysTakeRoom if new && self.inserts >= 3 * self.capacity() => return Err(Error::Full),
            _ => self.inserts += u64::from(new),
        }
        for slice in 0..self.shape.slices.into() {
            let sticks = self.fault == Fault::SiltsUp && slice == 0 && self.inserts.is_multiple_of(40);
            let stamp = &mut self.stamps[self.shape.cell(hash, slice)];
            *stamp = (*stamp).max(Some(if sticks { u64::MAX } else { self.now }));
        }
        Ok(new)
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.stamps.fill(None);
        self.now = if self.fault == Fault::ClearResetsTime { 0 } else { self.now };
        Ok(())
    }
}

impl Expire for Stamped {
    fn window(&self) -> u64 {
        self.window
    }

    fn now(&self) -> u64 {
        self.now
    }

    fn advance_to(&mut self, now: u64) {
        self.now = if self.fault == Fault::TimeGoesBack { now } else { self.now.max(now) };
    }

    fn steady_until(&self) -> u64 {
        self.now.saturating_add(if self.fault == Fault::SteadyTooLong { self.window / 20 } else { 0 })
    }
}

#[test]
fn the_sound_one_passes() {
    let checks = [NoFalseNegatives, Clear, Figures, Expiry, SteadyRate];
    let report = run(subject(Fault::None), &checks);
    assert!(report.passed(), "{report}");
}

#[test]
fn each_flaw_is_caught() {
    let flaws: [(Fault, Check, &str); 11] = [
        (Fault::OneTickShort, Expiry, "false negative"),
        (Fault::Lingers, Expiry, "is not gone at an age of"),
        (Fault::RepeatsDoNotRenew, Expiry, "false negative"),
        (Fault::AgeWraps, Expiry, "is not gone at an age of"),
        (Fault::TimeGoesBack, Expiry, "after `advance_to("),
        (Fault::EndOverflows, Expiry, "false negative"),
        (Fault::ClearResetsTime, Expiry, "`now` is 0"),
        (Fault::GoneKeysTakeRoom, Expiry, "a key was refused"),
        (Fault::WindowRoundedDown, Expiry, "a window of 7 was asked for"),
        (Fault::SteadyTooLong, Expiry, "from `steady_until`"),
        (Fault::SiltsUp, SteadyRate, "above the target"),
    ];
    for (fault, check, reason) in flaws {
        println!("{fault:?}");
        assert_verdict(&run(subject(fault), &[check]), check, Fail, reason);
    }
}
