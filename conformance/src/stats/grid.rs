//! Where the rate is measured.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::keys::{MAX_KEYS, Stream};
use crate::random::Seed;
use crate::subject::Limits;
use crate::{Effort, KeyKind, Setup, Shape};

/// One point of the grid: a size, a target, a load and a pattern of keys.
///
/// ```
/// use maybeset_conformance::{Cell, Shape};
///
/// let overfilled = Cell::new(1000, 0.01).keys(2000).shape(Shape::Url);
/// assert_eq!(overfilled.to_string(), "capacity 1000, rate 0.01, 2000 url keys");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Cell {
    /// The number of keys that the filters are built for.
    pub capacity: u64,
    /// The rate that they are built for.
    pub rate: f64,
    /// The number of keys that they are given.
    pub keys: u64,
    /// The pattern of those keys and of the probes.
    pub shape: Shape,
    /// Whether it gets the larger budget, meant to reach the run's stated deviation.
    pub main: bool,
}

impl Cell {
    /// A main cell whose filters are filled to capacity with sequential keys.
    pub fn new(capacity: u64, rate: f64) -> Self {
        Self { capacity, rate, keys: capacity, shape: Shape::Sequential, main: true }
    }

    /// The same with another number of keys.
    pub fn keys(self, keys: u64) -> Self {
        Self { keys, ..self }
    }

    /// The same with another pattern of keys.
    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// The settings and keys of one filter. They depend on nothing but the cell and the arguments.
    pub(super) fn draw(&self, key_kind: KeyKind, seed: Seed, filter: u64) -> (Setup, Stream) {
        let path = [self.capacity, self.rate.to_bits(), self.keys, self.shape as u64, filter];
        let seed = path.into_iter().fold(seed, Seed::nth);
        let setup = Setup::new(self.capacity, self.rate, seed.0);
        (setup, Stream::new(key_kind, self.shape, self.keys, seed.nth(0)))
    }

    /// The nearest cell within the limits, at the same load.
    pub(super) fn within(self, limits: &Limits) -> Self {
        let capacity = limits.capacity(self.capacity);
        let keys = self.keys.saturating_mul(capacity) / self.capacity;
        Self { capacity, rate: limits.rate(self.rate), keys, ..self }
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.keys > MAX_KEYS
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "capacity {}, rate {:?}, {} {} keys", self.capacity, self.rate, self.keys, self.shape)
    }
}

/// Drops repeats, which would draw the same filters and count twice in the overall test.
pub(crate) fn distinct(cells: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
    cells.into_iter().fold(Vec::new(), |mut cells, cell| {
        if !cells.iter().any(|&other| Cell { main: cell.main, ..other } == cell) {
            cells.push(cell);
        }
        cells
    })
}

/// The whole product of sizes, rates, loads and shapes would be spent mostly on cells that see no
/// hit. So loads and shapes vary where hits are cheap, and low rates are tried at capacity.
pub(crate) fn grid(effort: Effort, grows: bool, limits: &Limits) -> Vec<Cell> {
    const TINY: &[u64] = &[1, 2, 5, 10, 20, 100];
    const ALL: &[u64] = &[1, 2, 5, 10, 20, 100, 1000, 10_000, 100_000, 1_000_000];
    let mut cells = Vec::new();
    let mut add = |rate, quick: &[u64], thorough: &[u64], load: (u64, u64), shapes: &[Shape]| {
        for &capacity in effort.pick(quick, thorough) {
            let main = load == (1, 1) && capacity >= 1000 && rate >= 1e-3;
            let cell = Cell { main, ..Cell::new(capacity, rate).keys(capacity * load.0 / load.1) };
            cells.extend(shapes.iter().map(|&shape| cell.shape(shape)));
        }
    };
    let (quarter, full, double) = ((1, 4), (1, 1), (2, 1));
    add(0.1, &[1, 10, 100, 1000, 100_000], ALL, full, &[Shape::Sequential]);
    add(0.01, &[1, 2, 10, 100, 10_000, 100_000, 1_000_000], ALL, full, &[Shape::Sequential]);
    add(0.01, &[1000], &[100, 1000, 100_000], full, &Shape::ALL);
    add(1e-3, &[5, 100, 10_000], &[1, 5, 100, 10_000, 1_000_000], full, &[Shape::Strided]);
    add(1e-4, &[1, 10, 50_000], &[1, 10, 1000, 50_000], full, &[Shape::Alternate]);
    add(1e-6, &[], &[TINY, &[100_000]].concat(), full, &[Shape::Sequential]);
    add(0.1, &[20, 10_000], &[4, 20, 1000, 100_000], quarter, &[Shape::Random]);
    add(0.01, &[], &[10_000], quarter, &[Shape::Random]);
    add(0.1, &[100], &[1, 100, 10_000], double, &[Shape::Url]);
    add(0.01, &[10, 10_000], &[1, 10, 1000, 100_000], double, &[Shape::Random]);
    add(1e-4, &[1000], &[10, 1000, 100_000], double, &[Shape::Strided]);
    if grows {
        add(0.1, &[1, 64], &[1, 64], (1000, 1), &[Shape::Sequential]);
        add(0.01, &[1, 64], &[1, 64], (1600, 1), &[Shape::Random]);
        add(0.01, &[], &[1], (1_000_000, 1), &[Shape::Sequential]);
        add(1e-3, &[100], &[100, 10_000], (30, 1), &[Shape::Alternate]);
    }
    distinct(cells.into_iter().map(|cell| cell.within(limits)))
}
