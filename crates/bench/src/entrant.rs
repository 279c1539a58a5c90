//! One filter and the ways to call it, behind a virtual call for each round rather than each key.

use std::time::Instant;

use maybeset::Backend;

/// Each returns its number of yeses, so that no work is skipped. Being boxed, each loop is a
/// function of its own that takes the filter and the keys, as a user's would be.
type Insert<F, K> = Box<dyn Fn(&mut F, &[K]) -> usize + Send>;
type Query<F, K> = Box<dyn FnMut(&F, &[K]) -> usize + Send>;
type Loops<F, K> = (Option<Insert<F, K>>, Query<F, K>);

/// One way to call a filter, which is one row of the results.
#[derive(Clone)]
pub(crate) struct Shape {
    pub(crate) name: String,
    pub(crate) inserts: bool,
    /// Whether its answers mean anything. A yardstick's do not.
    pub(crate) is_filter: bool,
    backend: Backend,
}

/// A filter of type `F` on its way to being an [`Entrant`].
pub(crate) struct Entry<F, K> {
    filter: Option<F>,
    make: Box<dyn Fn(u64) -> F + Send>,
    bits: fn(&F) -> u64,
    shapes: Vec<Shape>,
    loops: Vec<Loops<F, K>>,
}

impl<F: Send + 'static, K: 'static> Entry<F, K> {
    /// `make` gives an empty filter for a number of keys. The first shape that is added fills the
    /// filter off the clock, so it should be the fastest.
    pub(crate) fn new(make: impl Fn(u64) -> F + Send + 'static, bits: fn(&F) -> u64) -> Self {
        Self { filter: None, make: Box::new(make), bits, shapes: Vec::new(), loops: Vec::new() }
    }

    fn shape(mut self, name: &str, insert: Option<Insert<F, K>>, query: Query<F, K>) -> Self {
        let inserts = insert.is_some();
        self.shapes.push(Shape { name: name.into(), inserts, is_filter: true, backend: Backend::current() });
        self.loops.push((insert, query));
        self
    }

    /// Adds a shape that is given all the keys of a round at once.
    pub(crate) fn calls(
        self,
        name: &str,
        insert: impl Fn(&mut F, &[K]) -> usize + Send + 'static,
        query: impl FnMut(&F, &[K]) -> usize + Send + 'static,
    ) -> Self {
        self.shape(name, Some(Box::new(insert)), Box::new(query))
    }

    /// Adds a shape that only queries.
    pub(crate) fn queries(self, name: &str, query: impl FnMut(&F, &[K]) -> usize + Send + 'static) -> Self {
        self.shape(name, None, Box::new(query))
    }

    /// Adds a shape that is called for one key at a time.
    pub(crate) fn one_key(
        self,
        name: &str,
        insert: impl Fn(&mut F, &K) -> bool + Send + 'static,
        contains: impl Fn(&F, &K) -> bool + Send + 'static,
    ) -> Self {
        self.calls(
            name,
            move |filter, keys| count(keys, |key| insert(filter, key)),
            move |filter, keys| count(keys, |key| contains(filter, key)),
        )
    }

    /// Has the last shape run on this back end.
    pub(crate) fn on(mut self, backend: Backend) -> Self {
        let shape = self.shapes.last_mut().expect("a shape was added");
        (shape.name, shape.backend) = (format!("{}, {backend}", shape.name), backend);
        self
    }

    /// Marks the last shape as a yardstick.
    pub(crate) fn yardstick(mut self) -> Self {
        self.shapes.last_mut().expect("a shape was added").is_filter = false;
        self
    }

    pub(crate) fn enter(self) -> Entrant<K> {
        Box::new(self)
    }
}

pub(crate) type Entrant<K> = Box<dyn Contestant<K>>;

pub(crate) trait Contestant<K>: Send {
    fn shapes(&self) -> &[Shape];

    /// Starts over with an empty filter for this many keys. It must come before the calls below.
    fn reset(&mut self, keys: u64);

    fn bits(&self) -> u64;

    /// Inserts or queries the keys in one shape, and returns the yeses.
    fn call(&mut self, shape: usize, insert: bool, keys: &[K]) -> usize;

    /// [`call`](Self::call) on the shape's back end, with the seconds that it took.
    fn time(&mut self, shape: usize, insert: bool, keys: &[K]) -> Result<(usize, f64), maybeset::Error> {
        let usual = Backend::current();
        self.shapes()[shape].backend.select()?;
        let start = Instant::now();
        let yeses = self.call(shape, insert, keys);
        let seconds = start.elapsed().as_secs_f64();
        usual.select()?;
        Ok((yeses, seconds))
    }
}

impl<F: Send, K> Contestant<K> for Entry<F, K> {
    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn reset(&mut self, keys: u64) {
        self.filter = Some((self.make)(keys));
    }

    fn bits(&self) -> u64 {
        (self.bits)(self.filter.as_ref().expect("the filter was reset"))
    }

    fn call(&mut self, shape: usize, insert: bool, keys: &[K]) -> usize {
        let (filter, (inserts, queries)) =
            (self.filter.as_mut().expect("the filter was reset"), &mut self.loops[shape]);
        if insert { inserts.as_ref().expect("the shape inserts")(filter, keys) } else { queries(filter, keys) }
    }
}

#[inline(always)]
pub(crate) fn count<K>(keys: &[K], mut answer: impl FnMut(&K) -> bool) -> usize {
    let mut yeses = 0;
    for key in keys {
        yeses += usize::from(answer(key));
    }
    yeses
}
