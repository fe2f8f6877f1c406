#include "ecc/bch.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The presets' codes, odd steps, every size of field, and the limits. */
static const struct shape {
    uint32_t step;
    uint32_t strength;
} shapes[] = {{512, 1}, {512, 4}, {512, 8},  {512, 14}, {1024, 16}, {516, 14},  {1, 1},
              {7, 20},  {40, 3},  {100, 64}, {200, 5},  {256, 2},   {1024, 40}, {2048, 64}};

struct trial {
    struct shape shape;
    struct bch *bch;
    unsigned seed;
    uint32_t size;
    uint8_t written[BCH_MAX_STEP + BCH_MAX_PARITY];
    uint8_t read[BCH_MAX_STEP + BCH_MAX_PARITY];
};

static void for_each_shape(void (*check)(struct trial *trial))
{
    for (unsigned i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        const struct shape shape = shapes[i];
        struct trial trial = {shape, .seed = i,
                              .size = shape.step + bch_parity_size(shape.step, shape.strength)};
        cr_assert_eq(bch_create(shape.step, shape.strength, ECC_FASTEST, &trial.bch), 0);
        check(&trial);
        bch_destroy(trial.bch);
    }
}

#define require(trial, condition)                                                                            \
    cr_assert(condition, "%s: %u bits per %u bytes, seed now %u", #condition, (trial)->shape.strength,       \
              (trial)->shape.step, (trial)->seed)

static void write_noise(struct trial *trial)
{
    for (uint32_t i = 0; i < trial->shape.step; i++)
        trial->written[i] = (uint8_t)rand_r(&trial->seed);
    bch_encode(trial->bch, trial->written, trial->written + trial->shape.step);
}

static void read_with_flips(struct trial *trial, uint32_t count)
{
    memcpy(trial->read, trial->written, trial->size);
    while (count > 0) {
        const uint32_t bit = (uint32_t)rand_r(&trial->seed) % (8 * trial->size);
        const uint8_t mask = (uint8_t)(1U << bit % 8);
        if ((trial->read[bit / 8] ^ trial->written[bit / 8]) & mask)
            continue;
        trial->read[bit / 8] ^= mask;
        count--;
    }
}

static int correct(struct trial *trial)
{
    return bch_correct(trial->bch, trial->read, trial->read + trial->shape.step);
}

static bool is_restored(struct trial *trial, uint32_t flips)
{
    return correct(trial) == (int)flips && memcmp(trial->read, trial->written, trial->size) == 0;
}

static void check_correction(struct trial *trial)
{
    for (uint32_t round = 0; round < 130; round++) {
        const uint32_t flips = round % (trial->shape.strength + 1);
        write_noise(trial);
        read_with_flips(trial, flips);
        require(trial, is_restored(trial, flips));
    }
}

Test(bch, corrects_and_counts_up_to_its_strength)
{
    for_each_shape(check_correction);
}

static void check_every_bit(struct trial *trial)
{
    if (trial->shape.strength > 16)
        return;
    write_noise(trial);
    read_with_flips(trial, 0);
    uint32_t restored = 0;
    for (uint32_t bit = 0; bit < 8 * trial->size; bit++) {
        trial->read[bit / 8] ^= (uint8_t)(1U << bit % 8);
        restored += is_restored(trial, 1);
    }
    require(trial, restored == 8 * trial->size);
}

Test(bch, protects_every_bit_of_data_and_parity)
{
    for_each_shape(check_every_bit);
}

static void check_erased(struct trial *trial)
{
    memset(trial->written, 0xFF, trial->size);
    for (uint32_t flips = 0; flips <= trial->shape.strength; flips++) {
        read_with_flips(trial, flips);
        require(trial, is_restored(trial, flips));
    }
}

Test(bch, an_erased_step_with_flips_reads_as_erased)
{
    for_each_shape(check_erased);
}

static void check_refusal(struct trial *trial)
{
    uint8_t before[sizeof trial->read];
    for (uint32_t round = 0; round < 60; round++) {
        write_noise(trial);
        read_with_flips(trial, trial->shape.strength + 1);
        memcpy(before, trial->read, trial->size);
        require(trial, correct(trial) == -EBADMSG);
        require(trial, memcmp(before, trial->read, trial->size) == 0);
    }
}

Test(bch, one_error_too_many_is_refused_and_changes_nothing)
{
    for_each_shape(check_refusal);
}

static void check_engines(struct trial *trial)
{
    struct bch *portable;
    cr_assert_eq(bch_create(trial->shape.step, trial->shape.strength, ECC_PORTABLE, &portable), 0);
    for (uint32_t round = 0; round < 50; round++) {
        uint8_t parity[BCH_MAX_PARITY];
        write_noise(trial);
        bch_encode(portable, trial->written, parity);
        require(trial,
                memcmp(parity, trial->written + trial->shape.step, trial->size - trial->shape.step) == 0);
    }
    bch_destroy(portable);
}

Test(bch, vector_and_portable_code_agree)
{
    for_each_shape(check_engines);
}

Test(bch, parity_has_the_sizes_that_chips_give_it)
{
    cr_expect_eq(bch_parity_size(512, 1), 2);
    cr_expect_eq(bch_parity_size(512, 4), 8);
    cr_expect_eq(bch_parity_size(512, 8), 14);
    cr_expect_eq(bch_parity_size(512, 14), 24);
    cr_expect_eq(bch_parity_size(1024, 16), 28);
    cr_expect_eq(bch_parity_size(BCH_MAX_STEP, BCH_MAX_STRENGTH), BCH_MAX_PARITY);
}

Test(bch, refuses_a_shape_past_its_limits)
{
    struct bch *bch;
    cr_expect_eq(bch_create(0, 8, ECC_FASTEST, &bch), -EINVAL);
    cr_expect_eq(bch_create(512, 0, ECC_FASTEST, &bch), -EINVAL);
    cr_expect_eq(bch_create(BCH_MAX_STEP + 1, 8, ECC_FASTEST, &bch), -EINVAL);
    cr_expect_eq(bch_create(512, BCH_MAX_STRENGTH + 1, ECC_FASTEST, &bch), -EINVAL);
}
