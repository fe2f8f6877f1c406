#include "fs/base/siphash.h"

#include "fs/base/bytes.h"

static uint64_t rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

static void mix(uint64_t v[4], unsigned rounds)
{
    while (rounds-- > 0) {
        v[0] += v[1];
        v[2] += v[3];
        v[1] = rotate(v[1], 13) ^ v[0];
        v[3] = rotate(v[3], 16) ^ v[2];
        v[0] = rotate(v[0], 32) + v[3];
        v[2] += v[1];
        v[1] = rotate(v[1], 17) ^ v[2];
        v[3] = rotate(v[3], 21) ^ v[0];
        v[2] = rotate(v[2], 32);
    }
}

static void absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    mix(v, 2);
    v[0] ^= word;
}

uint64_t siphash(const uint8_t key[16], const void *bytes, size_t length)
{
    struct reader halves = reader_of(key, 16), input = reader_of(bytes, length);
    const uint64_t k0 = get_u64(&halves), k1 = get_u64(&halves);
    uint64_t v[4] = {k0 ^ 0x736F6D6570736575U, k1 ^ 0x646F72616E646F6DU, k0 ^ 0x6C7967656E657261U,
                     k1 ^ 0x7465646279746573U};
    while (reader_left(&input) >= 8)
        absorb(v, get_u64(&input));
    uint64_t last = (uint64_t)length << 56;
    for (unsigned shift = 0; reader_left(&input) > 0; shift += 8)
        last |= (uint64_t)get_u8(&input) << shift;
    absorb(v, last);
    v[2] ^= 0xFF;
    mix(v, 4);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}
