/* Times each code beside a peer, in CPU time. The contenders take turns, and each one's best turn counts, so
 * a busy machine slows none of them more than the others. */
#include "ecc/bch.h"
#include "ecc/reed_solomon.h"

#include <fec.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <zlib.h>

enum { PAGE = 8192, PARITY_ROOM = 1024, PAGES_PER_TURN = 200, TURNS = 15, CONTENDERS = 3 };

struct page {
    uint8_t data[PAGE];
    uint8_t parity[PARITY_ROOM];
    uint8_t blocks[PAGE / REED_SOLOMON_DATA][REED_SOLOMON_BLOCK];
    uint8_t libfec_blocks[PAGE / REED_SOLOMON_DATA][REED_SOLOMON_BLOCK]; /* Not inverted, unlike ours. */
    uint32_t step;
    uint32_t strength;
    uint32_t flips; /* In each step, before each check. */
    unsigned long crc;
};

/* Does one page's work, and returns false if the result is wrong. */
typedef bool work_fn(void *code, struct page *page);

struct contender {
    work_fn *work;
    void *code;
};

static bool encode_with_reed_solomon(void *code, struct page *page)
{
    for (size_t i = 0; i < PAGE / REED_SOLOMON_DATA; i++)
        reed_solomon_encode(code, page->blocks[i], page->blocks[i] + REED_SOLOMON_DATA);
    return true;
}

static bool encode_with_libfec(void *code, struct page *page)
{
    for (size_t i = 0; i < PAGE / REED_SOLOMON_DATA; i++)
        encode_rs_char(code, page->libfec_blocks[i], page->libfec_blocks[i] + REED_SOLOMON_DATA);
    return true;
}

static bool check_with_reed_solomon(void *code, struct page *page)
{
    bool clean = true;
    for (size_t i = 0; i < PAGE / REED_SOLOMON_DATA; i++)
        clean &= reed_solomon_correct(code, page->blocks[i], page->blocks[i] + REED_SOLOMON_DATA) == 0;
    return clean;
}

static bool check_with_libfec(void *code, struct page *page)
{
    bool clean = true;
    for (size_t i = 0; i < PAGE / REED_SOLOMON_DATA; i++)
        clean &= decode_rs_char(code, page->libfec_blocks[i], NULL, 0) == 0;
    return clean;
}

static bool check_with_bch(void *code, struct page *page)
{
    const uint32_t parity_size = bch_parity_size(page->step, page->strength);
    bool right = true;
    for (uint32_t i = 0; i < PAGE / page->step; i++) {
        uint8_t *data = page->data + i * page->step;
        for (uint32_t flip = 1; flip <= page->flips; flip++)
            data[flip * page->step / (page->flips + 1)] ^= 1;
        right &= bch_correct(code, data, page->parity + i * parity_size) == (int)page->flips;
    }
    return right;
}

static bool check_with_zlib(void *code, struct page *page)
{
    (void)code;
    return crc32(0, page->data, PAGE) == page->crc;
}

static void require(bool condition)
{
    if (condition)
        return;
    fprintf(stderr, "a code could not be made, or gave a wrong result\n");
    exit(EXIT_FAILURE);
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double megabytes_per_second(const struct contender *contender, struct page *page)
{
    const int pages = page->flips > 1 ? PAGES_PER_TURN / 20 : PAGES_PER_TURN;
    const double start = cpu_seconds();
    for (int i = 0; i < pages; i++)
        require(contender->work(contender->code, page));
    return pages * (PAGE / 1e6) / (cpu_seconds() - start);
}

/* The contenders are our fastest code, our portable code and the peer. */
static void race(const char *title, const char *peer, const struct contender *contenders, struct page *page)
{
    double best[CONTENDERS] = {0};
    for (int turn = 0; turn < TURNS; turn++) {
        for (int i = 0; i < CONTENDERS; i++) {
            const double speed = megabytes_per_second(&contenders[i], page);
            best[i] = speed > best[i] ? speed : best[i];
        }
    }
    printf("%-34s %8.0f %9.0f  %-11s %6.0f %8.2f\n", title, best[0], best[1], peer, best[2],
           best[0] / best[2]);
}

static void race_reed_solomon(struct page *page)
{
    struct reed_solomon *fastest = NULL;
    struct reed_solomon *portable = NULL;
    void *libfec = init_rs_char(8, 0x11D, 0, 1, REED_SOLOMON_PARITY, 255 - REED_SOLOMON_BLOCK);
    require(libfec && reed_solomon_create(ECC_FASTEST, &fastest) == 0 &&
            reed_solomon_create(ECC_PORTABLE, &portable) == 0);

    const struct contender encoders[] = {{encode_with_reed_solomon, fastest},
                                         {encode_with_reed_solomon, portable},
                                         {encode_with_libfec, libfec}};
    race("RS(132,128) encode", "libfec", encoders, page);

    const struct contender checkers[] = {
        {check_with_reed_solomon, fastest}, {check_with_reed_solomon, portable}, {check_with_libfec, libfec}};
    race("RS(132,128) check, clean", "libfec", checkers, page);

    reed_solomon_destroy(fastest);
    reed_solomon_destroy(portable);
    free_rs_char(libfec);
}

static void race_bch(struct page *page, uint32_t step, uint32_t strength, uint32_t flips)
{
    struct bch *fastest = NULL;
    struct bch *portable = NULL;
    require(bch_create(step, strength, ECC_FASTEST, &fastest) == 0 &&
            bch_create(step, strength, ECC_PORTABLE, &portable) == 0);
    page->step = step;
    page->strength = strength;
    page->flips = flips;
    for (uint32_t i = 0; i < PAGE / step; i++)
        bch_encode(fastest, page->data + i * step, page->parity + i * bch_parity_size(step, strength));

    char title[64];
    snprintf(title, sizeof title, "BCH %u per %u check, %u flipped", strength, step, flips);
    const struct contender checkers[] = {
        {check_with_bch, fastest}, {check_with_bch, portable}, {check_with_zlib, NULL}};
    race(title, "zlib CRC-32", checkers, page);
    bch_destroy(fastest);
    bch_destroy(portable);
}

int main(void)
{
    struct page page = {0};
    unsigned seed = 1;
    for (size_t i = 0; i < PAGE; i++) {
        page.data[i] = (uint8_t)rand_r(&seed);
        page.blocks[i / REED_SOLOMON_DATA][i % REED_SOLOMON_DATA] = page.data[i];
        page.libfec_blocks[i / REED_SOLOMON_DATA][i % REED_SOLOMON_DATA] = page.data[i];
    }
    page.crc = crc32(0, page.data, PAGE);

    printf("%-34s %8s %9s  %-11s %6s %8s\n", "MB/s of CPU time", "fastest", "portable", "peer", "", "ratio");
    race_reed_solomon(&page);
    race_bch(&page, 512, 8, 0);
    race_bch(&page, 512, 14, 0);
    race_bch(&page, 1024, 16, 0);
    race_bch(&page, 512, 14, 1);
    race_bch(&page, 512, 14, 14);
    return EXIT_SUCCESS;
}
