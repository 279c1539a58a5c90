//! Random sequences of operations, shrunk when one breaks a law.

use std::cell::RefCell;
use std::fmt;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::Union;
use proptest::test_runner::{Config, RngAlgorithm, TestError, TestRng, TestRunner};

use crate::context::Context;
use crate::keys::{Id, USED, Weight};
use crate::outcome::{Outcome, Stop, evidence, guarded, unless_failed};
use crate::subject::Erased;
use crate::{KeyKind, Setup, parallel};

/// Independent searches, for the cores to share.
const SHARDS: u32 = 8;

#[derive(Clone, Debug)]
pub(super) enum Op {
    Insert {
        key: Id,
        times: u16,
    },
    InsertBatch(Vec<Id>),
    /// Removes copies of the first held key from `from` on.
    Remove {
        from: Id,
        times: u16,
    },
    Clear,
    Union(Vec<Id>),
    Intersect(Vec<Id>),
    Reload,
    /// Moves time on by this many twelfths of the window.
    Wait(u8),
}

impl Op {
    /// Whether the subject has it, and the law is tried under it.
    fn applies(&self, subject: &Erased, ops: Ops) -> bool {
        match self {
            Self::Insert { .. } | Self::InsertBatch(_) => true,
            _ if ops == Ops::Inserts => false,
            Self::Clear => true,
            Self::Remove { .. } => subject.remove.is_some(),
            Self::Union(_) => subject.union.is_some(),
            Self::Intersect(_) => subject.intersect.is_some(),
            Self::Reload => subject.codec.is_some(),
            Self::Wait(_) => subject.expire.is_some(),
        }
    }

    /// The keys that it inserts, if that is all it does.
    pub(super) fn inserted(&self) -> Option<Vec<Id>> {
        match self {
            Self::Insert { key, times } => Some(vec![*key; usize::from(*times)]),
            Self::InsertBatch(keys) => Some(keys.clone()),
            _ => None,
        }
    }
}

/// A filter, the keys it starts with, and what is then done to it.
#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) setup: Setup,
    pub(super) weight: Weight,
    pub(super) keys: Vec<Id>,
    pub(super) ops: Vec<Op>,
}

impl Case {
    /// Every key that its operations insert.
    pub(super) fn inserted(&self) -> Vec<Id> {
        self.ops.iter().filter_map(Op::inserted).flatten().collect()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; first keys {:?}; then {:?}", self.setup, self.keys, self.ops)
    }
}

/// Which operations a law is tried under.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ops {
    Inserts,
    All,
}

fn cases(subject: &Erased, ops: Ops) -> impl Strategy<Value = Case> {
    let keys = || prop_oneof![vec(0..USED, 0..8), vec(0..USED, 0..150)];
    // Enough copies to wrap an 8-bit counter.
    let times = || prop_oneof![6 => Just(1), 2 => 1..40u16, 1 => 250..300u16];
    let has = |op: Op| op.applies(subject, ops);
    let choices = [
        (8, true, (0..USED, times()).prop_map(|(key, times)| Op::Insert { key, times }).boxed()),
        (4, true, keys().prop_map(Op::InsertBatch).boxed()),
        (
            8,
            has(Op::Remove { from: 0, times: 0 }),
            (0..USED, times()).prop_map(|(from, times)| Op::Remove { from, times }).boxed(),
        ),
        (1, has(Op::Clear), Just(Op::Clear).boxed()),
        (1, has(Op::Union(Vec::new())), keys().prop_map(Op::Union).boxed()),
        (1, has(Op::Intersect(Vec::new())), keys().prop_map(Op::Intersect).boxed()),
        (1, has(Op::Reload), Just(Op::Reload).boxed()),
        (4, has(Op::Wait(0)), (0..20u8).prop_map(Op::Wait).boxed()),
    ];
    let op = Union::new_weighted(choices.into_iter().filter(|op| op.1).map(|(weight, _, op)| (weight, op)).collect());
    let capacity = prop_oneof![1..12u64, 1..600u64];
    let seed = prop_oneof![1 => Just(0), 1 => Just(u64::MAX), 6 => any::<u64>()];
    // Shrinking takes these in order, and the settings can shrink furthest once the rest has.
    (vec(op, 0..24), keys(), seed, select(&[0.01, 0.3, 0.1, 1e-3, 1e-6]), capacity).prop_map(
        |(ops, keys, seed, rate, capacity)| Case {
            setup: subject.setup(capacity, rate, seed),
            weight: Weight::Light,
            keys,
            ops,
        },
    )
}

/// The cases that chance is not trusted with, and their names: every key through every operation,
/// and counts of copies that meet at the edge of a counter.
fn tours(context: Context<'_>, ops: Ops) -> Vec<(String, Case)> {
    let subject = context.subject;
    let mut tours = Vec::new();
    let mut add = |name: String, weight, keys, mut tour: Vec<Op>| {
        tour.retain(|op| op.applies(subject, ops));
        let setup = subject.setup(3 * u64::from(USED), 0.01, context.seed.named("tour").nth(tours.len() as u64).0);
        tours.push((name, Case { setup, weight, keys, ops: tour }));
    };
    let all = || (0..USED).collect::<Vec<_>>();
    let has_long_keys = matches!(subject.key_kind, KeyKind::Any | KeyKind::Text);
    for weight in [Weight::Light].into_iter().chain(has_long_keys.then_some(Weight::Heavy)) {
        let tour = vec![Op::InsertBatch(all()), Op::Reload, Op::Intersect(all()), Op::Union(all())];
        add("keys of every kind, in a batch".into(), weight, Vec::new(), tour);
        add("keys of every kind, from the start".into(), weight, all(), vec![Op::Reload]);
    }
    for times in [2, 8, 15, 16, 128, 255, 256] {
        let copies = |times| vec![7; usize::from(times)];
        let tour = vec![
            Op::Insert { key: 7, times },
            Op::Union(copies(times)),
            Op::Reload,
            Op::Intersect([(0..50).collect(), copies(2 * times)].concat()),
            Op::Remove { from: 7, times: 2 * times - 1 },
        ];
        add(format!("{times} copies of a key"), Weight::Light, (8..50).collect(), tour);
    }
    tours
}

/// Tries the law on random cases, and then on the fixed ones.
pub(super) fn for_all(context: Context<'_>, ops: Ops, law: impl Fn(&Case) -> Outcome<()> + Sync) -> Outcome {
    let shards = parallel::map(0..SHARDS.into(), |shard| {
        let seed: Vec<u8> = (0..4).flat_map(|word| context.seed.nth(shard).nth(word).0.to_le_bytes()).collect();
        let config = Config {
            cases: context.effort.pick(128, 4096) / SHARDS,
            failure_persistence: None,
            max_shrink_iters: 4096,
            ..Config::default()
        };
        let mut runner = TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &seed));
        let attempts = RefCell::new(Vec::new());
        let result = runner.run(&cases(context.subject, ops), |case| {
            let attempt = unless_failed(guarded(|| law(&case))).map_err(|stop| TestCaseError::fail(stop.reason))?;
            attempts.borrow_mut().push(attempt);
            Ok(())
        });
        match result {
            Ok(()) => Ok(attempts.take()),
            Err(TestError::Fail(reason, case)) => Err(Stop::fail(format!("{reason}\nshrunk case: {case}"))),
            Err(TestError::Abort(reason)) => Err(Stop::fail(reason.to_string())),
        }
    })?;
    let tours = parallel::each(&tours(context, ops), |_, (name, case)| {
        guarded(|| law(case)).map_err(|stop| stop.at(format_args!("{}, {name}", case.setup)))
    })?;
    let attempts = shards.into_iter().flatten().chain(tours).collect();
    Ok(format!("{} cases", evidence(attempts)?.len()))
}
