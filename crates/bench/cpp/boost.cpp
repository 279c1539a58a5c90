// Boost.Bloom's fastest filter behind a C interface. Each call is a whole loop, compiled here, so
// that Boost is inlined into it as it would be in a C++ program.

#include <boost/bloom/fast_multiblock32.hpp>
#include <boost/bloom/filter.hpp>
#include <cstddef>
#include <cstdint>

using Filter = boost::bloom::filter<std::uint64_t, 1, boost::bloom::fast_multiblock32<8>>;

extern "C" {

Filter* boost_new(std::size_t keys, double rate) noexcept { return new Filter(keys, rate); }

void boost_delete(Filter* filter) noexcept { delete filter; }

std::size_t boost_bits(const Filter* filter) noexcept { return filter->capacity(); }

void boost_insert(Filter* filter, const std::uint64_t* keys, std::size_t count, bool bulk) noexcept {
    if (bulk) return filter->insert(keys, keys + count);
    for (std::size_t index = 0; index < count; ++index) filter->insert(keys[index]);
}

std::size_t boost_query(const Filter* filter, const std::uint64_t* keys, std::size_t count, bool bulk) noexcept {
    std::size_t yeses = 0;
    if (bulk) {
        filter->may_contain(keys, keys + count, [&](std::uint64_t, bool found) { yeses += found; });
    } else {
        for (std::size_t index = 0; index < count; ++index) yeses += filter->may_contain(keys[index]);
    }
    return yeses;
}
}
