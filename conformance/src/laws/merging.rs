//! The laws of `Merge`.

use maybeset_core::Error;

use super::case::{Ops, for_all};
use super::scale;
use super::trial::Bench;
use crate::context::Context;
use crate::history::History;
use crate::keys::{Id, KNOWN, Weight};
use crate::outcome::{Outcome, Stop, ensure, needs, optional};
use crate::subject::Combine;
use crate::{Setup, parallel};

/// Why the merge is not on offer, if it says so of two empty filters.
fn unsupported(context: Context<'_>, combine: &Combine) -> Outcome<Option<Error>> {
    let setup = context.subject.setup(1000, 0.01, context.seed.0);
    let result = combine(&mut *context.start(setup, &[])?, &*context.start(setup, &[])?);
    Ok(result.err().filter(|error| matches!(error, Error::Unsupported { .. })))
}

/// A subject that merges may lack one of the two ways, and not both.
fn ensure_some_merge(context: Context<'_>) -> Outcome<()> {
    let mut refusal = Stop::skip("no merging");
    for combine in [&context.subject.union, &context.subject.intersect].into_iter().flatten() {
        match unsupported(context, combine)? {
            None => return Ok(()),
            Some(error) => refusal = Stop::refusal("merging", &error),
        }
    }
    Err(refusal)
}

pub(crate) fn union(context: Context<'_>) -> Outcome {
    if let Some(error) = unsupported(context, needs(&context.subject.union, "union")?)? {
        return ensure_some_merge(context).and(Err(Stop::skip(error.to_string())));
    }
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::Inserts, |case| {
        let mut ours = bench.start(case)?;
        let before = ours.state();
        if let Err(stop) = ours.sibling(&case.inserted()).and_then(|theirs| ours.union(&theirs)) {
            return ours.ensure_state(&before, "a refused merge changed the filter").and(Err(stop));
        }
        ours.ensure_no_false_negative("after a union")?;
        let all: Vec<Id> = ours.held.keys().copied().collect();
        let reference = ours.sibling(&all)?;
        if reference.held.len() < all.len() {
            return Err(Stop::skip("one filter cannot take the keys of both"));
        }
        ours.state().ensure_answers(&reference.state().answers, "a union differs from a filter given all the keys")
    })?;
    scale::and_at_many_sizes(context, cases, History::Union)
}

pub(crate) fn intersection(context: Context<'_>) -> Outcome {
    if let Some(error) = unsupported(context, needs(&context.subject.intersect, "intersection")?)? {
        return Err(Stop::skip(error.to_string()));
    }
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::Inserts, |case| {
        let mut ours = bench.start(case)?;
        let theirs = ours.sibling(&case.inserted())?;
        let both: Vec<_> = (0..KNOWN).map(|id| ours.contains(id) && theirs.contains(id)).collect();
        ours.intersect(&theirs)?;
        ours.ensure_no_false_negative("after an intersection")?;
        for (id, both) in (0..).zip(both) {
            ensure!(both || !ours.contains(id), "an intersection has {}, which one side had not", ours.show(id));
        }
        Ok(())
    })?;
    scale::and_at_many_sizes(context, cases, History::Intersection)
}

pub(crate) fn incompatible_merge(context: Context<'_>) -> Outcome {
    ensure_some_merge(context)?;
    let (subject, bench) = (context.subject, Bench::new(context));
    let cases = for_all(context, Ops::Inserts, |case| {
        let Setup { capacity, rate, seed, .. } = case.setup;
        let others = [
            ("seed", subject.setup(capacity, rate, context.seed.nth(seed).0)),
            ("capacity", subject.setup(capacity + 1, rate, seed)),
            ("capacity", subject.setup(capacity * 4, rate, seed)),
            ("rate", subject.setup(capacity, rate / 8.0, seed)),
        ];
        let others = &others[..if case.weight == Weight::Heavy { 1 } else { others.len() }];
        others.iter().try_for_each(|&(field, other)| {
            optional(refused_or_whole(&bench, field, [case.setup, other], case.weight, &case.keys)).map(drop)
        })
    })?;

    // Pairs that a careless comparison takes for the same, each way round.
    let setup = subject.setup(300, 0.01, context.seed.0);
    let mut others: Vec<_> = (0..64).map(|bit| ("seed", Setup { seed: setup.seed ^ 1 << bit, ..setup })).collect();
    others
        .extend([2, 5, 150, 300, 900].map(|more| ("capacity", subject.setup(setup.capacity + more, 0.01, setup.seed))));
    let bits = context.start(setup, &[])?.bits();
    for rate in [0.1, 0.02, 0.005, 1e-3, 1e-4] {
        let of_the_same_size = context.largest_within(subject.setup(4 * setup.capacity, rate, setup.seed), bits);
        others.extend(optional(of_the_same_size)?.map(|other| ("rate", other)));
    }
    let ids: Vec<Id> = (0..100).collect();
    parallel::each(&others, |_, &(field, other)| {
        [[setup, other], [other, setup]].into_iter().try_for_each(|pair| {
            refused_or_whole(&bench, field, pair, Weight::Light, &ids)
                .map_err(|stop| stop.at(format_args!("{} with {}", pair[0], pair[1])))
        })
    })?;
    Ok(format!("{cases}, and {} near misses", others.len()))
}

/// A filter has its own names for its fields, so this knows only what the cause cannot be.
fn blames_the_wrong_field(error: &Error, differing: &str) -> bool {
    let Error::Incompatible { field, .. } = error else { return false };
    let is_size = ["bits", "cells", "size", "capacity", "rate", "probes"].contains(&&**field);
    field.is_empty() || if differing == "seed" { is_size } else { field == "seed" }
}

/// Two setups can come to the same geometry, and a filter may have no seed. So a merge that goes
/// through is judged by whether it keeps the keys.
fn refused_or_whole(bench: &Bench<'_>, field: &str, pair: [Setup; 2], weight: Weight, ids: &[Id]) -> Outcome<()> {
    let subject = bench.context.subject;
    let theirs = bench.trial(pair[1], weight, ids)?;
    for (combine, is_union) in [(&subject.union, true), (&subject.intersect, false)] {
        let Some(combine) = combine else { continue };
        let mut ours = bench.trial(pair[0], weight, if is_union { &[KNOWN - 2] } else { ids })?;
        let before = ours.state();
        if let Err(error) = combine(&mut *ours.filter, &*theirs.filter) {
            let typed = matches!(error, Error::Incompatible { .. } | Error::Unsupported { .. } | Error::Full);
            ensure!(typed, "merging filters of another {field}: expected `Incompatible`, saw `{error:?}`");
            ensure!(
                !blames_the_wrong_field(&error, field),
                "merging filters of another {field}: the error is `{error}`"
            );
            ours.ensure_state(&before, "a refused merge changed the filter")?;
            continue;
        }
        if is_union {
            ours.held.extend(&theirs.held);
        } else {
            ours.held.retain(|id, _| theirs.held.contains_key(id));
        }
        ours.ensure_no_false_negative(&format!("after a merge with a filter of another {field} was allowed"))?;
    }
    Ok(())
}
