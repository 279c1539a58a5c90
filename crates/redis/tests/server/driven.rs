//! The async client behind the methods of the blocking one, so that both take the same tests.

use maybeset_core::{Key, Storage};
use maybeset_redis::{AsyncRedisFilter, BlockedFilter, Config, Error, Metadata, RedisUrl, Settings, Statistics};
use tokio::runtime::{Builder, Runtime};

#[derive(Debug)]
pub(crate) struct Driven(AsyncRedisFilter, Runtime);

pub(crate) fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

macro_rules! methods {
    ($(fn $name:ident $(<$generic:ident: $bound:ident>)? ($($argument:ident: $type:ty),*) -> $output:ty;)*) => {
        $(pub(crate) fn $name $(<$generic: $bound>)? (&self, $($argument: $type),*) -> Result<$output, Error> {
            self.1.block_on(self.0.$name($($argument),*))
        })*
    };
}

impl Driven {
    fn new(opening: impl Future<Output = Result<AsyncRedisFilter, Error>>) -> Result<Self, Error> {
        let runtime = runtime();
        Ok(Self(runtime.block_on(opening)?, runtime))
    }

    pub(crate) fn open(url: &RedisUrl) -> Result<Self, Error> {
        Self::new(AsyncRedisFilter::open(url))
    }

    pub(crate) fn create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        Self::new(AsyncRedisFilter::create(url, config, metadata))
    }

    pub(crate) fn open_or_create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        Self::new(AsyncRedisFilter::open_or_create(url, config, metadata))
    }

    pub(crate) fn push<S: Storage>(url: &RedisUrl, local: &BlockedFilter<S>) -> Result<Self, Error> {
        Self::new(AsyncRedisFilter::push(url, local))
    }

    pub(crate) fn delete(url: &RedisUrl) -> Result<bool, Error> {
        runtime().block_on(AsyncRedisFilter::delete(url))
    }

    pub(crate) fn url(&self) -> &RedisUrl {
        self.0.url()
    }

    pub(crate) fn settings(&self) -> &Settings {
        self.0.settings()
    }

    methods! {
        fn contains<K: Key>(key: K) -> bool;
        fn insert<K: Key>(key: K) -> bool;
        fn contains_batch<K: Key>(keys: &[K]) -> Vec<bool>;
        fn insert_batch<K: Key>(keys: &[K]) -> usize;
        fn insert_batch_into<K: Key>(keys: &[K], new: &mut Vec<bool>) -> ();
        fn add_batch<K: Key>(keys: &[K]) -> ();
        fn union_with<S: Storage>(local: &BlockedFilter<S>) -> ();
        fn pull() -> BlockedFilter;
        fn statistics() -> Statistics;
        fn sampled_statistics() -> Statistics;
    }
}
