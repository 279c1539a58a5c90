//! Inserts, and what is known of each key when replies are lost.
//!
//! A script is atomic and bits are never cleared. So if a repeat finds any key new, no earlier try
//! ran, and its answers stand. If it finds none, either an earlier try took them or none was new.
//! A write count that has not moved settles that, and so does a [receipt](crate::receipt). Without
//! either, the keys are in doubt.

use crate::net::{Delivery, Needs, Request, Transport};
use crate::place::{LINE, Place, by_shard};
use crate::receipt::{Ledger, Ledgers, Receipt, Record};
use crate::shard::{self, Terms};
use crate::table::Table;
use crate::{Error, query};

/// Keys in one script, during which its server does nothing else.
const KEYS_PER_SCRIPT: usize = 256;
/// From this many keys on, a round trip to leave out those that are present is worth its time.
const READ_FIRST: usize = 256;

/// What became of a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Untouched,
    Present,
    New,
    InDoubt,
}

/// Some of one shard's keys, which go in together.
struct Script<'a> {
    places: &'a [Place],
    /// Its floor is a write count from before the first try.
    terms: Terms,
    receipt: Option<Receipt<'a>>,
    /// Whether it has had to go without its receipt. It may have left one before that.
    took_detour: bool,
    delivery: Delivery,
}

/// Inserts the keys, and notes what became of each at its position in `outcomes`, also if it fails.
pub(crate) async fn insert<T: Transport>(
    table: &Table<T>,
    ledgers: &Ledgers,
    mut places: Vec<Place>,
    outcomes: &mut [Outcome],
) -> Result<(), Error> {
    let url = table.router.url();
    let ledger = ledgers.take(url)?;
    // Reading first finds a connection that died while idle before any key can be in doubt for it,
    // and gives write counts that are recent enough to prove something.
    let leaves_out = places.len() >= READ_FIRST && url.replicas == 0;
    if leaves_out || !ledger.is_warm() {
        let found = query::contains(table, &places).await?;
        if leaves_out {
            for place in places.extract_if(.., |place| found[place.position]) {
                outcomes[place.position] = Outcome::Present;
            }
        }
    }
    table.ensure_not_rolled_back()?;

    let mut scripts = plan(table, &places, Some(&ledger).filter(|_| !url.retry.is_zero()));
    let sent = send(table, &mut scripts, ledger.is_warm()).await;
    let is_settled = scripts.iter().all(|script| !script.delivery.may_have_run_unseen);
    let (repeats, accepted) = read_replies(table, &mut scripts, outcomes).await;
    let recovered = recover(table, &repeats, outcomes).await;
    if is_settled {
        ledgers.put_back(ledger);
    }
    accepted.and(sent).and(recovered)
}

/// Inserts the keys with no regard to the answers.
pub(crate) async fn add<T: Transport>(table: &Table<T>, places: &[Place]) -> Result<(), Error> {
    let requests = plan(table, places, None).iter().map(|script| (script.shard(), script.request(table))).collect();
    table.run(requests, shard::inserting()).await.map(drop)
}

/// Appends to `new` the answers up to the first key that has none, and puts what there is to say
/// about the later keys in the error.
pub(crate) fn report(outcomes: &[Outcome], result: Result<(), Error>, new: &mut Vec<bool>) -> Result<(), Error> {
    let (start, is_answer) = (new.len(), |outcome: &&Outcome| matches!(outcome, Outcome::Present | Outcome::New));
    new.extend(outcomes.iter().take_while(is_answer).map(|&outcome| outcome == Outcome::New));
    let cause = match result {
        Ok(()) if new.len() == start + outcomes.len() => return Ok(()),
        Ok(()) => Error::AnswerLost,
        Err(error @ (Error::Lost { .. } | Error::Deleted)) => return Err(error),
        Err(error) => error,
    };
    let later = |wanted| (new.len()..start + outcomes.len()).filter(|key| outcomes[key - start] == wanted).collect();
    let (keys, new): (Vec<_>, Vec<_>) = (later(Outcome::InDoubt), later(Outcome::New));
    Err(if keys.is_empty() && new.is_empty() { cause } else { Error::InDoubt { keys, new, cause: Box::new(cause) } })
}

fn plan<'a, T: Transport>(table: &Table<T>, places: &'a [Place], ledger: Option<&'a Ledger>) -> Vec<Script<'a>> {
    let script = |(nth, places): (usize, &'a [Place])| {
        let terms = Terms {
            floor: table.floor(places[0].shard),
            lines_per_key: places[0].offsets(&table.settings).count(),
            always_write: table.router.url().replicas > 0,
        };
        let receipt = ledger.map(|ledger| ledger.receipt(nth));
        Script { places, terms, receipt, took_detour: false, delivery: Delivery::default() }
    };
    by_shard(places).flat_map(|group| group.chunks(KEYS_PER_SCRIPT).enumerate()).map(script).collect()
}

/// While a slot is moving, a script cannot count on having both the shard and its receipts. It
/// then goes without a receipt, rather than wait.
async fn send<T: Transport>(table: &Table<T>, scripts: &mut [Script<'_>], is_warm: bool) -> Result<(), Error> {
    let needs = shard::inserting().needs;
    // With several scripts, a server that lacks the code could let a later one overtake the first.
    let is_likely_loaded = is_warm && scripts.len() == 1;
    deliver(table, scripts.iter_mut().collect(), Needs { has_detour: true, is_likely_loaded, ..needs }).await?;
    let mut held_up: Vec<_> = scripts.iter_mut().filter(|script| script.delivery.needs_detour).collect();
    held_up.iter_mut().for_each(|script| script.took_detour = true);
    deliver(table, held_up, needs).await
}

async fn deliver<T: Transport>(table: &Table<T>, mut scripts: Vec<&mut Script<'_>>, needs: Needs) -> Result<(), Error> {
    let prepare = |script: &mut &mut Script<'_>| (script.request(table), std::mem::take(&mut script.delivery));
    let (requests, mut deliveries): (Vec<_>, Vec<_>) = scripts.iter_mut().map(prepare).unzip();
    let result = table.router.deliver(&requests, needs, &mut deliveries).await;
    scripts.into_iter().zip(deliveries).for_each(|(script, delivery)| script.delivery = delivery);
    result
}

/// Notes the answers that stand. Gives the repeats whose receipts have to tell, and the first error.
async fn read_replies<'s, 'a, T: Transport>(
    table: &Table<T>,
    scripts: &'s mut [Script<'a>],
    outcomes: &mut [Outcome],
) -> (Vec<&'s Script<'a>>, Result<(), Error>) {
    let (operation, mut repeats, mut result) = (shard::inserting(), Vec::new(), Ok(()));
    for script in scripts {
        let is_repeat = script.delivery.may_have_run_unseen;
        if is_repeat {
            script.note(outcomes, |_| Outcome::InDoubt);
        }
        let Some(reply) = script.delivery.reply.take() else { continue };
        match table.accept(script.shard(), script.terms.floor, reply, &operation).await {
            Ok(reading) => match reading.writes {
                (before, after) if is_repeat && before == after && before > script.terms.floor => {
                    repeats.push(&*script)
                }
                _ => script.note_answers(outcomes, &reading.value),
            },
            // No later answer is of any use, and each would have its loss looked into.
            Err(error @ (Error::Lost { .. } | Error::Deleted)) => return (Vec::new(), Err(error)),
            Err(error) => result = result.and(Err(error)),
        }
    }
    (repeats, result)
}

/// Takes the answers for `repeats` from their receipts, where those can tell.
async fn recover<T: Transport>(
    table: &Table<T>,
    repeats: &[&Script<'_>],
    outcomes: &mut [Outcome],
) -> Result<(), Error> {
    let repeats: Vec<(_, &Receipt<'_>)> =
        repeats.iter().filter_map(|&script| Some((script, script.receipt.as_ref()?))).collect();
    if repeats.is_empty() {
        return Ok(());
    }
    let look_ups: Vec<_> =
        repeats.iter().map(|(script, receipt)| table.shards.look_up(script.shard(), receipt)).collect();
    let replies = table.router.run(&look_ups, Needs::default()).await?;
    // A replica that took over just now could lack both the keys and their receipt.
    let any_line = std::slice::from_ref(&(0..LINE));
    let reads =
        repeats.iter().map(|(script, _)| (script.shard(), table.shards.read(script.shard(), any_line))).collect();
    table.run(reads, shard::reading()).await?;

    for ((script, receipt), reply) in repeats.into_iter().zip(replies) {
        match receipt.read(reply)? {
            Record::Answered(answers) => script.note_answers(outcomes, &answers),
            Record::NothingSince(count) if count <= script.terms.floor && !script.took_detour => {
                script.note(outcomes, |_| Outcome::Present);
            }
            Record::NothingSince(_) | Record::Missing => {}
        }
    }
    Ok(())
}

impl Script<'_> {
    fn shard(&self) -> u64 {
        self.places[0].shard
    }

    fn request<T>(&self, table: &Table<T>) -> Request {
        let lines = self.places.iter().flat_map(|place| place.lines(&table.settings));
        table.shards.insert(self.shard(), &self.terms, self.receipt.as_ref().filter(|_| !self.took_detour), lines)
    }

    fn note_answers(&self, outcomes: &mut [Outcome], answers: &[u8]) {
        self.note(outcomes, |nth| match answers.get(nth / 8).map(|byte| byte >> (nth % 8) & 1) {
            Some(0) => Outcome::Present,
            Some(_) => Outcome::New,
            None => Outcome::InDoubt,
        });
    }

    fn note(&self, outcomes: &mut [Outcome], outcome_of: impl Fn(usize) -> Outcome) {
        for (nth, place) in self.places.iter().enumerate() {
            outcomes[place.position] = outcome_of(nth);
        }
    }
}
