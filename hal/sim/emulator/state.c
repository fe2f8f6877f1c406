#include "hal/sim/emulator/state.h"

#include <endian.h>
#include <stdatomic.h>
#include <string.h>

#define UNSTEADY_BIT 0x80000000U /* In an entry of the list of faulty pages. */

/* The 32-bit fields of a block's record. */
enum record_field {
    RECORD_HEALTH,
    RECORD_ERASE_COUNT,
    RECORD_READS,
    RECORD_FILL,
    RECORD_PARITY_FROM, /* Plus 1, as is the synced one. */
    RECORD_FLAGS,
    RECORD_WEAK_START,
    RECORD_WEAK_END,
    RECORD_WEAK_SEEN,
    RECORD_SYNCED_BARRIER,
    RECORD_SYNCED_FILL,
    RECORD_SYNCED_PARITY_FROM,
    RECORD_FIELDS
};

enum record_flag {
    FLAG_TEAR = 0xFF,
    FLAG_BY_ERASE = 0x100,
    FLAG_UNERASED = 0x200,
    FLAG_ERASED_SINCE = 0x400
};

size_t state_size(const struct chip_spec *spec)
{
    return WORD_COUNT * sizeof(uint64_t) +
           (size_t)spec->geometry.block_count * RECORD_FIELDS * sizeof(uint32_t);
}

struct state state_at(void *memory, const struct chip_spec *spec)
{
    return (struct state){.words = memory,
                          .records = (uint32_t *)memory + 2 * WORD_COUNT,
                          .page_size = spec->geometry.page_size,
                          .block_size = spec->geometry.block_size};
}

uint64_t state_get(const struct state *state, enum word word)
{
    const volatile uint64_t *stored = &state->words[word];
    return le64toh(*stored);
}

void state_set(struct state *state, enum word word, uint64_t value)
{
    volatile uint64_t *stored = &state->words[word];
    *stored = htole64(value);
}

/* Readers that share the lock count at the same time. A CPU without 64-bit atomics may lose their counts. */
uint64_t state_add(struct state *state, enum word word, uint64_t amount)
{
    uint64_t before = state_get(state, word);
#if ATOMIC_LLONG_LOCK_FREE == 2
    uint64_t stored = htole64(before);
    while (!__atomic_compare_exchange_n(&state->words[word], &stored, htole64(before + amount), true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        before = le64toh(stored);
#else
    state_set(state, word, before + amount);
#endif
    return before + amount;
}

double state_probability(const struct state *state, enum word word)
{
    uint64_t bits = state_get(state, word);
    double probability;
    memcpy(&probability, &bits, sizeof probability);
    return probability > 0 && probability <= 1 ? probability : 0;
}

uint64_t probability_word(double probability)
{
    uint64_t bits;
    memcpy(&bits, &probability, sizeof bits);
    return bits;
}

uint64_t state_operations(const struct state *state)
{
    return state_get(state, WORD_PAGE_PROGRAMS) + state_get(state, WORD_BLOCK_ERASES);
}

static volatile uint32_t *record_of(const struct state *state, uint32_t number)
{
    return state->records + (size_t)number * RECORD_FIELDS;
}

static uint32_t within_block(const struct state *state, uint32_t offset)
{
    return offset < state->block_size ? offset : state->block_size;
}

/* Where whole pages end. */
static uint32_t page_boundary(const struct state *state, uint32_t offset)
{
    return within_block(state, offset) / state->page_size * state->page_size;
}

struct block state_block(const struct state *state, uint32_t number)
{
    const volatile uint32_t *record = record_of(state, number);
    uint32_t flags = le32toh(record[RECORD_FLAGS]);
    uint32_t tear = flags & FLAG_TEAR;
    return (struct block){
        .number = number,
        .health = le32toh(record[RECORD_HEALTH]),
        .erase_count = le32toh(record[RECORD_ERASE_COUNT]),
        .reads = le32toh(record[RECORD_READS]),
        .fill = page_boundary(state, le32toh(record[RECORD_FILL])),
        .parity_from = le32toh(record[RECORD_PARITY_FROM]) - 1,
        .unerased = flags & FLAG_UNERASED,
        .weak = {.start = within_block(state, le32toh(record[RECORD_WEAK_START])),
                 .end = within_block(state, le32toh(record[RECORD_WEAK_END])),
                 .tear = tear < CHIP_TEAR_COUNT ? (enum chip_tear)tear : CHIP_TEAR_UNSTABLE,
                 .by_erase = flags & FLAG_BY_ERASE,
                 .seen = le32toh(record[RECORD_WEAK_SEEN])},
        .synced = {.barrier = le32toh(record[RECORD_SYNCED_BARRIER]),
                   .fill = page_boundary(state, le32toh(record[RECORD_SYNCED_FILL])),
                   .parity_from = le32toh(record[RECORD_SYNCED_PARITY_FROM]) - 1,
                   .erased_since = flags & FLAG_ERASED_SINCE},
    };
}

/* The fill goes first: that one store makes a program or erase happen, wherever the process is killed. */
void state_save_block(struct state *state, const struct block *block)
{
    volatile uint32_t *record = record_of(state, block->number);
    record[RECORD_FILL] = htole32(block->fill);
    record[RECORD_ERASE_COUNT] = htole32(block->erase_count);
    record[RECORD_PARITY_FROM] = htole32(block->parity_from + 1);
    record[RECORD_WEAK_START] = htole32(block->weak.start);
    record[RECORD_WEAK_END] = htole32(block->weak.end);
    record[RECORD_FLAGS] = htole32((uint32_t)block->weak.tear | (block->weak.by_erase ? FLAG_BY_ERASE : 0U) |
                                   (block->unerased ? FLAG_UNERASED : 0U) |
                                   (block->synced.erased_since ? FLAG_ERASED_SINCE : 0U));
    record[RECORD_SYNCED_BARRIER] = htole32(block->synced.barrier);
    record[RECORD_SYNCED_FILL] = htole32(block->synced.fill);
    record[RECORD_SYNCED_PARITY_FROM] = htole32(block->synced.parity_from + 1);
    state_save_reads(state, block);
}

void state_save_reads(struct state *state, const struct block *block)
{
    volatile uint32_t *record = record_of(state, block->number);
    record[RECORD_READS] = htole32(block->reads);
    record[RECORD_WEAK_SEEN] = htole32(block->weak.seen);
}

void state_add_health(struct state *state, uint32_t number, enum health health)
{
    __atomic_fetch_or(&record_of(state, number)[RECORD_HEALTH], htole32(health), __ATOMIC_RELAXED);
}

static enum word faulty_word(uint32_t index)
{
    return (enum word)(WORD_FAULTY + index);
}

static uint32_t faulty_count(const struct state *state)
{
    uint64_t count = state_get(state, WORD_FAULTY_COUNT);
    return count < FAULTY_PAGES_MAX ? (uint32_t)count : FAULTY_PAGES_MAX;
}

struct faulty_page state_faulty_page(const struct state *state, uint32_t index)
{
    uint64_t entry = index < faulty_count(state) ? state_get(state, faulty_word(index)) : 0;
    if (entry == 0)
        return (struct faulty_page){.fault = PAGE_SOUND};
    return (struct faulty_page){.block = (uint32_t)(entry >> 32) - 1,
                                .page = (uint32_t)entry & ~UNSTEADY_BIT,
                                .fault = entry & UNSTEADY_BIT ? PAGE_UNSTEADY : PAGE_KILLED};
}

enum page_fault state_page_fault(const struct state *state, uint32_t block, uint32_t first, uint32_t count)
{
    enum page_fault worst = PAGE_SOUND;
    for (uint32_t index = 0; index < faulty_count(state); index++) {
        struct faulty_page entry = state_faulty_page(state, index);
        if (entry.block == block && entry.page >= first && entry.page - first < count && entry.fault > worst)
            worst = entry.fault;
    }
    return worst;
}

/* The page's own entry, else the first empty one, else FAULTY_PAGES_MAX. */
static uint32_t place_for(const struct state *state, struct faulty_page page)
{
    uint32_t empty = faulty_count(state);
    for (uint32_t index = empty; index-- > 0;) {
        struct faulty_page entry = state_faulty_page(state, index);
        if (entry.fault == PAGE_SOUND)
            empty = index;
        else if (entry.block == page.block && entry.page == page.page)
            return index;
    }
    return empty;
}

bool state_add_faulty_page(struct state *state, struct faulty_page page)
{
    uint32_t index = place_for(state, page);
    if (index == FAULTY_PAGES_MAX)
        return false;
    state_set(state, faulty_word(index),
              (uint64_t)(page.block + 1) << 32 | page.page |
                  (page.fault == PAGE_UNSTEADY ? UNSTEADY_BIT : 0));
    if (index == faulty_count(state))
        state_set(state, WORD_FAULTY_COUNT, index + 1);
    return true;
}

void state_revive_block(struct state *state, uint32_t block)
{
    for (uint32_t index = 0; index < faulty_count(state); index++)
        if (state_faulty_page(state, index).block == block)
            state_set(state, faulty_word(index), 0);
}
