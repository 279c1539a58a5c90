//! Prefetching over a list that is not a batch of keys.

use core::ops::Deref;

use super::engine::{AHEAD, CACHED};

/// Sets each answer to `probe` of its item, in order. If the table is too large for the cache,
/// `prefetch` runs some way ahead, so that many fetches from memory are under way at once.
/// The table is handed back for further use.
///
/// For a batch of keys, [`Hashes::answer`](super::Hashes::answer) is faster.
#[inline(always)]
pub fn pipeline<W, T: Deref<Target = [W]>, I: Copy, A>(
    mut table: T,
    items: &[I],
    answers: &mut [A],
    prefetch: impl Fn(&[W], I),
    mut probe: impl FnMut(&mut T, I) -> A,
) -> T {
    let mut upcoming = if size_of_val(&*table) > CACHED { items } else { &[] }.iter();
    for &item in upcoming.by_ref().take(AHEAD) {
        prefetch(&table, item);
    }
    for (answer, &item) in answers.iter_mut().zip(items) {
        if let Some(&ahead) = upcoming.next() {
            prefetch(&table, ahead);
        }
        *answer = probe(&mut table, item);
    }
    table
}
