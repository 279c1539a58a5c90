//! What the standard and partitioned layouts have in common: all their probes are a `Scatter`'s.
//!
//! Both macros expect the layout to have a method `scatter(&self) -> Scatter`.

/// Inside `impl Layout`: the methods that probe a table of scattered bits.
#[doc(hidden)]
#[macro_export]
macro_rules! scattered_probes {
    () => {
        const LONG_BATCH: usize = 12;

        fn count_error(&self, keys: u64) -> f64 {
            $crate::layout::bits::count_error(keys, self.hashes(), self.bits())
        }

        fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
            let ones = $crate::layout::bits::count_ones(table, 0..self.bits());
            $crate::layout::bits::is_over_capacity(self, table, capacity, ones)
        }

        fn positions(&self, hash: u64) -> Option<$crate::Positions> {
            Some($crate::Positions::new(self.bits(), self.scatter().cells(hash)))
        }

        #[inline(always)]
        fn prefetch(&self, table: &[u8], hash: u64) {
            self.scatter().prefetch(table, hash);
        }

        #[inline(always)]
        fn contains(&self, table: &[u8], hash: u64) -> bool {
            self.scatter().contains(table, hash)
        }

        fn contains_batch(&self, table: &[u8], hashes: &[u64], found: &mut [bool]) {
            self.scatter().contains_batch(table, hashes, found);
        }

        fn contains_many(&self, table: &[u8], hashes: $crate::layout::Hashes<'_>, found: &mut [bool]) {
            self.scatter().contains_many(table, hashes, found);
        }

        #[inline(always)]
        fn try_insert(&mut self, table: &mut $crate::Buffer, hash: u64) -> Result<bool, $crate::Error> {
            Ok(self.scatter().raise(table, hash))
        }

        fn try_insert_many(
            &mut self,
            table: &mut $crate::Buffer,
            hashes: $crate::layout::Hashes<'_>,
            new: &mut [bool],
        ) -> Result<(), $crate::BatchError> {
            self.scatter().raise_many(table, hashes, new);
            Ok(())
        }
    };
}

/// The further traits of a layout of scattered bits.
#[doc(hidden)]
#[macro_export]
macro_rules! scattered_abilities {
    ($layout:ty) => {
        impl $crate::layout::Incremental for $layout {}

        impl $crate::layout::Mergeable for $layout {}

        impl $crate::layout::Unbounded for $layout {
            #[inline(always)]
            fn insert(&mut self, table: &mut $crate::Buffer, hash: u64) -> bool {
                self.scatter().raise(table, hash)
            }
        }

        impl $crate::layout::Shareable for $layout {
            #[inline(always)]
            fn bits_of(&self, hash: u64) -> impl Iterator<Item = u64> {
                self.scatter().cells(hash)
            }

            #[inline(always)]
            fn set(&self, table: &mut [u8], hash: u64) -> bool {
                self.scatter().raise(table, hash)
            }

            fn set_batch(&self, table: &mut [u8], hashes: &[u64], new: &mut [bool]) {
                self.scatter().raise_batch(table, hashes, new);
            }
        }
    };
}
