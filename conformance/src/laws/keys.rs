//! Every kind of key is taken, and a key is its bytes and nothing else.

use maybeset_core::layout::index;
use maybeset_core::{KeyHasher, MembershipExt, RawKey};

use crate::context::{Context, STRICT};
use crate::keys::{KNOWN, Weight, show};
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::{KeyKind, parallel};

pub(crate) fn equal_keys(context: Context<'_>) -> Outcome {
    let (subject, key_kind) = (context.subject, context.subject.key_kind);
    if key_kind != KeyKind::Any {
        context.untested(format!("keys other than {key_kind:?}, as declared"));
    }
    let setup = subject.setup(KNOWN.into(), context.offered(KNOWN.into(), STRICT)?, context.seed.0);
    let known = [Weight::Light, Weight::Heavy].map(|weight| subject.pool(weight).keys(0..KNOWN)).concat();
    let (hashes, keys): (Vec<_>, Vec<_>) = known.into_iter().partition(|key| matches!(key, RawKey::Hash(_)));
    let each_filter = index(setup.capacity.min(KNOWN.into()) / 2).max(1);
    let find_all = |keys: &[RawKey<'_>]| {
        let mut filter = context.holding(setup, keys)?;
        let hasher = subject.hasher.as_ref().map(|find| find(&*filter));
        for &key in keys {
            ensure!(filter.contains_raw(key), "false negative: {} is held but absent", show(key));
            other_forms(key, key_kind, hasher, |form, name| {
                let is_found = filter.contains_raw(form) && filter.contains_batch(&[form])[0];
                ensure!(is_found, "false negative: {} is absent {name}", show(key));
                Ok(())
            })?;
        }
        if subject.is_static {
            return Ok(());
        }
        // The other way round: each form goes in, and comes out again if it can.
        for (number, &key) in keys.iter().enumerate() {
            let mut forms = 0;
            other_forms(key, key_kind, hasher, |form, name| {
                forms += 1;
                if forms > 1 && matches!(form, RawKey::Bytes(_)) {
                    return Ok(());
                }
                if subject.clear(&mut filter).is_err() {
                    filter = context.start(setup, &[])?;
                }
                let is_taken = match number % 2 {
                    0 => filter.try_insert_raw(form).is_ok(),
                    _ => filter.try_insert_batch(&[form]).is_ok(),
                };
                ensure!(
                    is_taken && filter.contains_raw(key),
                    "false negative: {} is absent after it was inserted {name}",
                    show(key)
                );
                let removed = optional(subject.remove(&mut filter, form))?;
                ensure!(removed != Some(false), "{} cannot be removed {name}", show(key));
                Ok(())
            })?;
        }
        Ok(())
    };
    let groups: Vec<_> = keys.chunks(each_filter).collect();
    let outcomes = parallel::each(&groups, |_, keys| find_all(keys).map_err(|stop: Stop| stop.at(setup)))?;
    outcomes.into_iter().collect::<Outcome<()>>()?;
    // A filter that hashes its own way has no use for these.
    if optional(hashes.chunks(each_filter).try_for_each(find_all))?.is_none() {
        context.untested("keys that are hashed already, which it refuses");
    }
    let longest = keys.iter().map(|key| key.with_bytes(<[u8]>::len)).max().unwrap_or(0);
    Ok(format!("{} keys of up to {longest} bytes", keys.len() + hashes.len()))
}

/// Calls `visit` with each other value that is the same key, and says how it differs.
fn other_forms(
    key: RawKey<'_>,
    key_kind: KeyKind,
    hasher: Option<KeyHasher>,
    mut visit: impl FnMut(RawKey<'_>, &str) -> Outcome<()>,
) -> Outcome<()> {
    match key {
        RawKey::Bytes(bytes) => {
            for offset in if bytes.len() > 5000 { 3..4 } else { 1..9 } {
                let padded = [&[b'<'; 8][..offset], bytes, &[b'>'; 32]].concat();
                visit(RawKey::Bytes(&padded[offset..][..bytes.len()]), "at another address")?;
            }
            if let (Ok(word), KeyKind::Any) = (bytes.try_into(), key_kind) {
                visit(RawKey::Int(u64::from_le_bytes(word).into()), "as the integer with the same bytes")?;
            }
        }
        RawKey::Int(int) if key_kind == KeyKind::Any => {
            key.with_bytes(|bytes| visit(RawKey::Bytes(bytes), "as its bytes"))?;
            if let Ok(signed @ ..0) = i64::try_from(int) {
                visit(RawKey::Int(signed.cast_unsigned().into()), "as the `u64` with the same bytes")?;
            }
        }
        _ => {}
    }
    hasher.map_or(Ok(()), |hasher| visit(RawKey::Hash(hasher.hash(key)), "as its hash"))
}
