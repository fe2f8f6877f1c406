/* Small arithmetic. */
#ifndef FS_BASE_NUMBERS_H
#define FS_BASE_NUMBERS_H

#include "fs/base/platform.h"

#ifndef KIB /* The tools have these from hal/size.h. */
enum { KIB = 1024, MIB = 1024 * KIB };
#endif

static inline uint32_t min32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}
static inline uint32_t max32(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}
static inline uint64_t min64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}
static inline uint64_t max64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t clamp64(uint64_t value, uint64_t low, uint64_t high)
{
    return min64(max64(value, low), high);
}

/* a - b, or 0 if that is negative. */
static inline uint64_t excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

/* Takes `amount` from an account. Returns false, and empties it, if it did not hold that much. */
static inline bool deduct(uint64_t *account, uint64_t amount)
{
    const bool covered = *account >= amount;
    *account = excess(*account, amount);
    return covered;
}

static inline uint32_t round_up(uint32_t value, uint32_t unit)
{
    return (value + unit - 1) / unit * unit;
}

#endif
