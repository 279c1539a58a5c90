//! Every kind of key is taken, and a key is its bytes and nothing else.

use maybeset_core::layout::index;
use maybeset_core::{MembershipExt, RawKey};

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
        let filter = context.holding(setup, keys)?;
        for &key in keys {
            ensure!(filter.contains_raw(key), "false negative: {} is held but absent", show(key));
            let mut lost = None;
            other_forms(key, key_kind, |form, name| {
                if !(filter.contains_raw(form) && filter.contains_batch(&[form])[0]) {
                    lost = Some(name);
                }
            });
            ensure!(lost.is_none(), "false negative: {} is absent {}", show(key), lost.unwrap_or_default());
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
fn other_forms(key: RawKey<'_>, key_kind: KeyKind, mut visit: impl FnMut(RawKey<'_>, &'static str)) {
    match key {
        RawKey::Bytes(bytes) => {
            for offset in if bytes.len() > 5000 { 3..4 } else { 1..9 } {
                let padded = [&[b'<'; 8][..offset], bytes, &[b'>'; 32]].concat();
                visit(RawKey::Bytes(&padded[offset..][..bytes.len()]), "at another address");
            }
            if let (Ok(word), KeyKind::Any) = (bytes.try_into(), key_kind) {
                visit(RawKey::Int(u64::from_le_bytes(word).into()), "as the integer with the same bytes");
            }
        }
        RawKey::Int(int) if key_kind == KeyKind::Any => {
            key.with_bytes(|bytes| visit(RawKey::Bytes(bytes), "as its bytes"));
            if let Ok(signed @ ..0) = i64::try_from(int) {
                visit(RawKey::Int(signed.cast_unsigned().into()), "as the `u64` with the same bytes");
            }
        }
        _ => {}
    }
}
