/* The hash of names. */
#include "fs/base/siphash.h"

#include <criterion/criterion.h>

/* Aumasson and Bernstein's values, for a key and a message that both count up from 0. */
Test(siphash, gives_the_published_values)
{
    static const struct {
        size_t length;
        uint64_t hash;
    } vectors[] = {{0, 0x726FDB47DD0E0E31U}, {1, 0x74F839C593DC67FDU},  {7, 0xAB0200F58B01D137U},
                   {8, 0x93F5F5799A932462U}, {15, 0xA129CA6149BE45E5U}, {63, 0x958A324CEB064572U}};
    uint8_t counting[64];
    for (size_t i = 0; i < sizeof counting; i++)
        counting[i] = (uint8_t)i;
    for (size_t i = 0; i < sizeof vectors / sizeof vectors[0]; i++)
        cr_assert_eq(siphash(counting, counting, vectors[i].length), vectors[i].hash, "%zu bytes",
                     vectors[i].length);
}
