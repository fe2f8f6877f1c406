#include "ecc/reed_solomon.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <fec.h>
#include <stdlib.h>
#include <string.h>

enum { DATA = REED_SOLOMON_DATA, BLOCK = REED_SOLOMON_BLOCK };

struct block {
    uint8_t bytes[BLOCK];
};

struct trial {
    struct reed_solomon *code;
    void *libfec;
    unsigned seed;
};

static void for_each_engine(void (*check)(struct trial *trial))
{
    for (enum ecc_engine engine = ECC_FASTEST; engine <= ECC_PORTABLE; engine++) {
        struct trial trial = {.libfec = init_rs_char(8, 0x11D, 0, 1, BLOCK - DATA, 255 - BLOCK), .seed = 1};
        cr_assert_eq(reed_solomon_create(engine, &trial.code), 0);
        check(&trial);
        reed_solomon_destroy(trial.code);
        free_rs_char(trial.libfec);
    }
}

static struct block inverted(struct block block)
{
    for (size_t i = 0; i < BLOCK; i++)
        block.bytes[i] ^= 0xFF;
    return block;
}

static bool are_equal(struct block left, struct block right)
{
    return memcmp(left.bytes, right.bytes, BLOCK) == 0;
}

static struct block random_codeword(struct trial *trial)
{
    struct block block;
    for (size_t i = 0; i < DATA; i++)
        block.bytes[i] = (uint8_t)rand_r(&trial->seed);
    reed_solomon_encode(trial->code, block.bytes, block.bytes + DATA);
    return block;
}

static uint8_t random_error(struct trial *trial)
{
    return (uint8_t)(1 + rand_r(&trial->seed) % 255);
}

static int correct(const struct trial *trial, struct block *block)
{
    return reed_solomon_correct(trial->code, block->bytes, block->bytes + DATA);
}

static void check_encoding(struct trial *trial)
{
    for (int round = 0; round < 500; round++) {
        const struct block ours = random_codeword(trial);
        struct block theirs = inverted(ours);
        encode_rs_char(trial->libfec, theirs.bytes, theirs.bytes + DATA);
        cr_assert(are_equal(ours, inverted(theirs)), "seed now %u", trial->seed);
    }
}

Test(reed_solomon, encodes_as_libfec_does)
{
    for_each_engine(check_encoding);
}

static void check_every_pair(struct trial *trial, struct block written)
{
    struct block read = written;
    cr_assert_eq(correct(trial, &read), 0);
    int failures = 0;
    for (size_t first = 0; first < BLOCK; first++) {
        for (size_t second = first; second < BLOCK; second++) {
            read.bytes[first] = written.bytes[first] ^ random_error(trial);
            read.bytes[second] = written.bytes[second] ^ random_error(trial);
            failures += correct(trial, &read) != (first == second ? 1 : 2) || !are_equal(read, written);
        }
    }
    cr_assert_eq(failures, 0);
}

static void check_written(struct trial *trial)
{
    check_every_pair(trial, random_codeword(trial));
}

Test(reed_solomon, corrects_any_one_or_two_bytes)
{
    for_each_engine(check_written);
}

static void check_erased(struct trial *trial)
{
    check_every_pair(trial, inverted((struct block){0}));
}

Test(reed_solomon, an_erased_block_with_flips_reads_as_erased)
{
    for_each_engine(check_erased);
}

/* libfec also accepts errors that lie in the padding of a shortened code, and leaves no codeword then. */
static bool libfec_corrects(const struct trial *trial, struct block *block)
{
    struct block decoded = inverted(*block);
    const int count = decode_rs_char(trial->libfec, decoded.bytes, NULL, 0);
    struct block encoded = decoded;
    encode_rs_char(trial->libfec, encoded.bytes, encoded.bytes + DATA);
    if (count < 0 || count > REED_SOLOMON_STRENGTH || !are_equal(decoded, encoded))
        return false;
    *block = inverted(decoded);
    return true;
}

static void check_garbage(struct trial *trial)
{
    enum { ROUNDS = 4000 };
    int accepted = 0;
    for (int round = 0; round < ROUNDS; round++) {
        struct block ours = random_codeword(trial);
        for (int error = 0; error < 8; error++)
            ours.bytes[rand_r(&trial->seed) % BLOCK] ^= random_error(trial);
        struct block theirs = ours;
        const int result = correct(trial, &ours);
        cr_assert_eq(result != -EBADMSG, libfec_corrects(trial, &theirs), "seed now %u", trial->seed);
        cr_assert(are_equal(ours, theirs), "seed now %u", trial->seed);
        accepted += result >= 0;
    }
    cr_assert(accepted > ROUNDS * 11 / 100 && accepted < ROUNDS * 15 / 100, "%d accepted", accepted);
}

Test(reed_solomon, judges_garbage_as_libfec_does)
{
    for_each_engine(check_garbage);
}
