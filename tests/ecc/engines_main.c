/* Compares the vector loops with the portable ones. It needs no test library, so it runs on an emulated CPU.
 */
#include "ecc/bch.h"
#include "ecc/reed_solomon.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ENGINES = 2, ROUNDS = 300 };

static bool agree_on(const uint8_t *data, uint32_t step, uint32_t strength)
{
    uint8_t parities[ENGINES][REED_SOLOMON_PARITY + BCH_MAX_PARITY] = {0};
    bool made = true;
    for (enum ecc_engine engine = ECC_FASTEST; engine <= ECC_PORTABLE && made; engine++) {
        struct reed_solomon *reed_solomon = NULL;
        struct bch *bch = NULL;
        made =
            reed_solomon_create(engine, &reed_solomon) == 0 && bch_create(step, strength, engine, &bch) == 0;
        if (made) {
            reed_solomon_encode(reed_solomon, data, parities[engine]);
            bch_encode(bch, data, parities[engine] + REED_SOLOMON_PARITY);
        }
        reed_solomon_destroy(reed_solomon);
        bch_destroy(bch);
    }
    return made && memcmp(parities[ECC_FASTEST], parities[ECC_PORTABLE], sizeof *parities) == 0;
}

int main(void)
{
    const struct vector_loops loops = vector_choose(ECC_FASTEST);
    if (!loops.dot || !loops.evaluate) {
        puts("this CPU lacks the vector instructions to be compared");
        return EXIT_FAILURE;
    }
    unsigned seed = 1;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        uint8_t data[BCH_MAX_STEP];
        for (size_t i = 0; i < sizeof data; i++)
            data[i] = (uint8_t)rand_r(&seed);
        const uint32_t step = 1 + (uint32_t)rand_r(&seed) % BCH_MAX_STEP;
        if (!agree_on(data, step, 1 + round % BCH_MAX_STRENGTH)) {
            printf("vector and portable code differ in round %u\n", round);
            return EXIT_FAILURE;
        }
    }
    printf("vector and portable code agree on %d codes\n", ROUNDS);
    return EXIT_SUCCESS;
}
