//! Taking turns: in each round, every call shape of every entrant handles fresh keys of its own.

use std::hint::black_box;
use std::ops::Range;
use std::sync::Mutex;
use std::thread;
use std::time::Instant;

use anyhow::ensure;
use maybeset::layout::{index, reduce};
use maybeset::prelude::*;
use maybeset::{BlockedFilter, Config};

use crate::entrant::Entrant;
use crate::keys::{BenchKey, scramble};
use crate::results::{Group, Heat, Operation, Row, SMALL};

/// The keys of one turn.
const TURN: u64 = SMALL;
/// The queries before a turn, off the clock, that bring back the page tables that other turns evicted.
const WARM_UP: u64 = TURN / 4;
/// The keys at a time with which filters are filled off the clock.
const FILL: u64 = 1_000_000;

/// One call shape of one entrant.
struct Lane {
    entrant: usize,
    shape: usize,
    row: Row,
    false_positives: usize,
}

struct Race<K> {
    entrants: Vec<Entrant<K>>,
    lanes: Vec<Lane>,
    /// The first `drawn` of these are the keys at hand.
    room: Vec<K>,
    drawn: usize,
    size: u64,
    rounds: u64,
}

impl<K: BenchKey> Race<K> {
    fn draw(&mut self, numbers: Range<u64>, key: impl Fn(u64) -> u64) {
        self.drawn = index(numbers.end - numbers.start);
        // The list never shrinks, so that keys keep their allocations, which lie in order.
        self.room.resize(self.drawn.max(self.room.len()), K::default());
        self.room.iter_mut().zip(numbers).for_each(|(slot, number)| slot.become_key(key(number)));
    }

    /// The lanes in their order for this round. It is shuffled, so that none always follows another
    /// that has warmed their filter.
    fn order(&self, round: u64) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.lanes.len()).collect();
        order.sort_by_key(|&lane| scramble(round << 32 | lane as u64));
        order
    }

    fn inserts(&self, lane: usize) -> bool {
        let Lane { entrant, shape, .. } = self.lanes[lane];
        self.entrants[entrant].shapes()[shape].inserts
    }

    /// Times a lane on the keys that were drawn, and returns its yeses.
    fn turn(&mut self, lane: usize, operation: Operation) -> anyhow::Result<usize> {
        let Lane { entrant, shape, row, .. } = &mut self.lanes[lane];
        let (yeses, seconds) =
            self.entrants[*entrant].time(*shape, operation == Operation::Insert, &self.room[..self.drawn])?;
        row.record(operation, seconds, self.drawn as u64);
        Ok(yeses)
    }

    /// Has every lane fill an empty filter in each round, with new keys each round so that no
    /// branch predictor learns them. Returns the number of the first key that the filters now hold.
    fn fill_whole(&mut self, rounds: u64) -> anyhow::Result<u64> {
        for round in 0..rounds {
            self.draw(round * self.size..(round + 1) * self.size, |number| number);
            for lane in self.order(round) {
                if self.inserts(lane) {
                    self.entrants[self.lanes[lane].entrant].reset(self.size);
                    self.turn(lane, Operation::Insert)?;
                }
            }
        }
        Ok((rounds - 1) * self.size)
    }

    /// Fills the filters once, in as many stretches as there are rounds. The lanes of an entrant
    /// each insert a part of a stretch on the clock, and the rest goes in off it.
    fn fill_in_stretches(&mut self) -> anyhow::Result<u64> {
        self.entrants.iter_mut().for_each(|entrant| entrant.reset(self.size));
        let most_shapes = self.entrants.iter().map(|entrant| entrant.shapes().len() as u64).max().unwrap_or(1);
        let turn = TURN.min(self.size / self.rounds / most_shapes);
        for round in 0..self.rounds {
            let [start, end] = [round, round + 1].map(|round| self.size * round / self.rounds);
            let mut reached = vec![start; self.entrants.len()];
            for lane in self.order(round) {
                if self.inserts(lane) {
                    let next = &mut reached[self.lanes[lane].entrant];
                    self.draw(*next..*next + turn, |number| number);
                    *next += turn;
                    self.turn(lane, Operation::Insert)?;
                }
            }
            for first in (start..end).step_by(index(FILL)) {
                self.draw(first..end.min(first + FILL), |number| number);
                self.fill_off_the_clock(reached.iter().map(|reached| index(reached.saturating_sub(first))));
            }
        }
        Ok(0)
    }

    /// Gives each entrant the keys that were drawn, but for so many that it has already, on two threads.
    fn fill_off_the_clock(&mut self, had: impl Iterator<Item = usize>) {
        let waiting = Mutex::new(self.entrants.iter_mut().zip(had).collect::<Vec<_>>());
        let next = || waiting.lock().ok()?.pop();
        let work = || {
            for (entrant, had) in std::iter::from_fn(next) {
                entrant.call(0, true, self.room.get(had..self.drawn).unwrap_or_default());
            }
        };
        thread::scope(|scope| {
            scope.spawn(work);
            work();
        });
    }

    /// Lanes may share a filter, so each draws keys of its own, whose lines no other has fetched.
    fn query(&mut self, first_member: u64) -> anyhow::Result<()> {
        let size = self.size;
        let member = |draw| first_member + reduce(scramble(draw), size);
        let mut draws =
            (first_member + size..).step_by(index(WARM_UP + TURN)).map(|start| start..start + WARM_UP + TURN);
        for round in 0..self.rounds {
            for operation in [Operation::Hit, Operation::Miss, Operation::Mix] {
                for (lane, draws) in self.order(round).into_iter().zip(&mut draws) {
                    let key = |draw| match operation {
                        Operation::Hit => member(draw),
                        Operation::Mix if scramble(draw) & 1 == 0 => member(draw),
                        _ => draw,
                    };
                    self.draw(draws.start..draws.start + WARM_UP, key);
                    self.entrants[self.lanes[lane].entrant].call(0, false, &self.room[..self.drawn]);
                    self.draw(draws.start + WARM_UP..draws.end, key);
                    let yeses = self.turn(lane, operation)?;
                    let lane = &mut self.lanes[lane];
                    match operation {
                        Operation::Hit => ensure!(yeses == self.drawn, "{} gave a false negative", lane.row.name),
                        Operation::Miss => lane.false_positives += yeses,
                        _ => {}
                    }
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn run<K: BenchKey>(heat: Heat, entrants: Vec<Entrant<K>>, quick: bool) -> anyhow::Result<Vec<Row>> {
    let mut lanes = Vec::new();
    for (entrant, shapes) in entrants.iter().map(|entrant| entrant.shapes()).enumerate() {
        let lane = |(shape, name)| Lane { entrant, shape, row: Row::new(name, heat), false_positives: 0 };
        lanes.extend(shapes.iter().map(|shape| &*shape.name).enumerate().map(lane));
    }
    let rounds = match (heat.size, heat.group) {
        (SMALL, Group::Lengths) => 9,
        (_, Group::Lengths) => 3,
        (SMALL, _) => 45,
        _ => 15,
    };
    let rounds = if quick { (rounds / 3).max(3) } else { rounds };
    let mut race = Race { entrants, lanes, room: Vec::new(), drawn: 0, size: heat.size, rounds };
    let first_member = match (heat.size, heat.group) {
        (SMALL, _) => race.fill_whole(rounds)?,
        (_, Group::Fuse) => race.fill_whole(3)?,
        _ => race.fill_in_stretches()?,
    };
    race.query(first_member)?;
    let finished = race.lanes.into_iter().map(|Lane { entrant, shape, row, false_positives }| {
        let entrant = &race.entrants[entrant];
        let rate = entrant.shapes()[shape].is_filter.then(|| false_positives as f64 / (rounds * TURN) as f64);
        Row { bits_per_key: entrant.bits() as f64 / heat.size as f64, rate, ..row }
    });
    Ok(finished.collect())
}

/// Postcard against a plain copy. A "key" here is a byte of the table.
pub(crate) fn wire(bytes: u64) -> anyhow::Result<Vec<Row>> {
    fn time<T>(row: &mut Row, operation: Operation, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = black_box(work());
        row.record(operation, start.elapsed().as_secs_f64(), row.heat.size);
        result
    }

    let mut filter = BlockedFilter::with_config(Config::new().memory(bytes).rate(0.01))?;
    filter.extend(0..filter.capacity());
    let heat = Heat { group: Group::Wire, keys: "byte", size: bytes };
    let [mut postcard, mut copy] = ["postcard", "plain copy"].map(|name| Row::new(name, heat));
    for _ in 0..9 {
        let message = time(&mut postcard, Operation::Encode, || postcard::to_allocvec(&filter))?;
        time(&mut copy, Operation::Encode, || filter.table().to_vec());
        let received: BlockedFilter = time(&mut postcard, Operation::Decode, || postcard::from_bytes(&message))?;
        time(&mut copy, Operation::Decode, || message.clone());
        ensure!(received == filter, "the filter changed on the way");
    }
    Ok(vec![postcard, copy])
}
