//! A `TextFilter` applies its recorded rules on every route.

#![cfg(feature = "key-rules")]

use maybeset::{AnyFilter, Config, Error, KeyRules, KeyType, TextFilter, Variant, View, prelude::*};

fn empty(variant: &Variant, capacity: u64, change: impl FnOnce(&mut KeyRules)) -> TextFilter {
    let (mut filter, mut rules) = (variant.build(capacity, 1e-9).unwrap(), KeyRules::default());
    change(&mut rules);
    rules.record_in(filter.metadata_mut()).unwrap();
    TextFilter::new(filter).unwrap()
}

#[test]
fn members_are_found_in_any_spelling_however_the_filter_arrives() {
    let mut sent = empty(&Variant::COUNTING, 100, |rules| (rules.ignore_case, rules.trim) = (true, true));
    assert!(sent.try_insert("Straße").unwrap());
    assert_eq!(sent.try_insert_batch(&[" STRASSE", "Weg\t", "weg"]).unwrap(), 1);
    let message = postcard::to_allocvec(&sent).unwrap();
    assert_eq!(message, sent.filter().to_bytes());

    let (texts, answers) = (["STRASSE ", "wEG", "Gasse"], [true, true, false]);
    let view = TextFilter::<AnyFilter<View<_>>>::view(&message).unwrap();
    assert_eq!(view.contains_batch(&texts).unwrap(), answers);
    for mut received in [postcard::from_bytes(&message).unwrap(), <TextFilter>::from_bytes(&message).unwrap()] {
        assert_eq!(texts.map(|text| received.contains(text).unwrap()), answers);
        assert!(!received.filter().contains("wEG"), "the plain filter applies no rules");
        assert_eq!(["WEG"; 3].map(|text| received.try_remove(text).unwrap()), [true, true, false]);
    }
}

#[test]
fn a_batch_stops_at_the_first_text_that_is_no_key() {
    for bad in [0, 1, 2047, 2048, 2049, 4999] {
        let mut texts = Vec::from_iter((0..5000).map(|number| number.to_string()));
        texts[bad] = "seven".into();
        let (mut filter, mut answers) = (empty(&Variant::BLOCKED, 5000, |it| it.key_type = KeyType::Int), vec![false]);
        let error = filter.try_insert_batch_into(&texts, &mut answers).unwrap_err();
        assert!(error.index == bad && matches!(error.cause, Error::InvalidKey { .. }), "{error}");
        assert_eq!(answers, vec![true; bad]);
        assert!((0..5000).all(|number| filter.filter().contains(number) == (number < bad)));
        assert_eq!(filter.contains_batch_into(&texts, &mut answers).unwrap_err().index, bad);
        assert_eq!(answers, vec![true; bad]);
    }
}

#[test]
fn a_refusal_has_the_index_of_its_text() {
    let texts = Vec::from_iter((0..9000).map(|number| number.to_string()));
    let (mut filter, mut new) = (empty(&Variant::CUCKOO, 3000, |_| ()), Vec::new());
    let expected = filter.filter().clone().try_insert_batch(&texts).unwrap_err().index;
    let error = filter.try_insert_batch_into(&texts, &mut new).unwrap_err();
    assert!(matches!(error.cause, Error::Full));
    assert_eq!((error.index, new.len()), (expected, expected));
}

#[test]
fn a_rule_that_cannot_be_applied_is_refused() {
    let mut filter = Variant::FUSE.build_from_keys(["run"], Config::new().rate(0.01)).unwrap();
    filter.metadata_mut().insert("key.stem", "en").unwrap();
    assert!(<TextFilter>::from_bytes(&filter.to_bytes()).unwrap_err().to_string().contains("key.stem"));
}
