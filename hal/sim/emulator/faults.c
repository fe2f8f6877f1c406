#include "hal/sim/emulator/faults.h"

#include "hal/error.h"
#include "hal/sim/emulator/internal.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_MAX (UINT64_MAX / 4) /* Leaves room to add the chip's own counts. */

enum value_kind {
    VALUE_COUNT,
    VALUE_PROBABILITY,
    VALUE_CHOICE,
    VALUE_CUT,
    VALUE_COUNTDOWN,
    VALUE_SEED,
    VALUE_PAGE,
    VALUE_BLOCK
};

struct fault {
    struct chip_fault_help help;
    enum value_kind kind;
    enum word word;
    const char *const *choices;
    enum page_fault page_fault;
    bool needs_ecc;
};

static const char *const tears[CHIP_TEAR_COUNT + 1] = {
    "random",   "nothing",    "all",   "part",     "noise",   "ecc-error",   "header",
    "unstable", "reads-once", "fades", "vanishes", "emerges", "looks-erased"};
static const char *const shares[] = {"some", "none", "all", NULL};
static const char *const switches[] = {"0", "1", NULL};
static const char *const wrong_eccs[] = {"0", "1", "written", NULL};

/* clang-format off */
static const struct fault known_faults[] = {
    {{"cut-after", "N", "once: N more programs or erases succeed, the next is torn"},
     .kind = VALUE_CUT, .word = WORD_CUT_AT},
    {{"tear", "WAY", "what a cut leaves; by default the seed picks"},
     .kind = VALUE_CHOICE, .word = WORD_TEAR, .choices = tears},
    {{"ruin", "some|none|all", "which paired pages a cut program destroys on MLC"},
     .kind = VALUE_CHOICE, .word = WORD_RUIN, .choices = shares},
    {{"lose-unsynced", "1", "a cut also undoes some of what followed the last barrier"},
     .kind = VALUE_CHOICE, .word = WORD_LOSE_UNSYNCED, .choices = switches},
    {{"program-fail", "P", "a program fails with probability P, and its block stays bad"},
     .kind = VALUE_PROBABILITY, .word = WORD_PROGRAM_FAIL},
    {{"erase-fail", "P", "an erase fails with probability P, and its block stays bad"},
     .kind = VALUE_PROBABILITY, .word = WORD_ERASE_FAIL},
    {{"fail-block", "BLOCK", "that block fails every program and erase, for good"},
     .kind = VALUE_BLOCK},
    {{"false-success", "P", "a program or erase reports success and does nothing"},
     .kind = VALUE_PROBABILITY, .word = WORD_FALSE_SUCCESS},
    {{"endurance", "N", "a block wears out after about N erases"},
     .kind = VALUE_COUNT, .word = WORD_ENDURANCE},
    {{"bitflip", "P", "each bit read is flipped with probability P, before ECC"},
     .kind = VALUE_PROBABILITY, .word = WORD_BITFLIP},
    {{"erased-bitflip", "P", "the same, in erased pages only"},
     .kind = VALUE_PROBABILITY, .word = WORD_ERASED_BITFLIP},
    {{"always-flip", "N", "every ECC step of every read needs N corrections"},
     .kind = VALUE_COUNT, .word = WORD_ALWAYS_FLIP, .needs_ecc = true},
    {{"read-disturb", "N", "every N reads in a block flip a bit in each of its steps"},
     .kind = VALUE_COUNT, .word = WORD_READ_DISTURB, .needs_ecc = true},
    {{"wrong-ecc", "1|written", "every page, or every written page, is unreadable"},
     .kind = VALUE_CHOICE, .word = WORD_WRONG_ECC, .choices = wrong_eccs, .needs_ecc = true},
    {{"kill-page", "BLOCK:PAGE", "that page is unreadable until its block is erased"},
     .kind = VALUE_PAGE, .page_fault = PAGE_KILLED},
    {{"unsteady-page", "BLOCK:PAGE", "likewise, but only in half of its reads"},
     .kind = VALUE_PAGE, .page_fault = PAGE_UNSTEADY},
    {{"timeout", "P", "a call times out with probability P"},
     .kind = VALUE_PROBABILITY, .word = WORD_TIMEOUT},
    {{"timeout-after", "N", "once: N more calls succeed, the next times out"},
     .kind = VALUE_COUNTDOWN, .word = WORD_TIMEOUT_IN},
    {{"timeout-burst", "N", "each time-out lasts for N calls in a row"},
     .kind = VALUE_COUNT, .word = WORD_TIMEOUT_BURST},
    {{"timeout-acts", "some|none|all", "which calls that time out still take effect"},
     .kind = VALUE_CHOICE, .word = WORD_TIMEOUT_EFFECT, .choices = shares},
    {{"seed", "N", "restarts the random numbers, so that faults repeat"},
     .kind = VALUE_SEED, .word = WORD_SEED},
};
/* clang-format on */
#define FAULT_COUNT (sizeof known_faults / sizeof *known_faults)

/* A fault and its value, as parsed. A page is block << 32 | page. "none" has no fault. */
struct order {
    const struct fault *fault;
    uint64_t value;
};

const char *chip_tear_name(enum chip_tear tear)
{
    return tears[tear];
}

const struct chip_fault_help *chip_fault_help(size_t index)
{
    return index < FAULT_COUNT ? &known_faults[index].help : NULL;
}

void chip_arm_cut(struct chip *chip, uint64_t after, enum chip_tear tear)
{
    state_set(&chip->state, WORD_TEAR, tear);
    state_set(&chip->state, WORD_CUT_AT, state_operations(&chip->state) + after + 1);
}

static void set_seed(struct state *state, uint64_t seed)
{
    state_set(state, WORD_SEED, seed);
    state_set(state, WORD_DRAWS, 0);
}

void chip_seed(struct chip *chip, uint64_t seed)
{
    set_seed(&chip->state, seed);
}

/* Adds a word to the list that ends a sentence. */
static void list_word(struct tephra_error *sentence, const char *word, bool first)
{
    size_t used = strlen(sentence->text);
    (void)snprintf(sentence->text + used, sizeof sentence->text - used, "%s %s", first ? "" : ",", word);
}

static int parse_probability(const char *text, uint64_t *value, struct tephra_error *error)
{
    char *end;
    double probability = strtod(text, &end);
    if (end == text || *end || !(probability >= 0 && probability <= 1))
        return fail(error, -EINVAL, "expected a probability from 0 to 1, such as 0.01 or 1e-6");
    *value = probability > 0 ? probability_word(probability) : 0;
    return 0;
}

static int parse_choice(const char *const *choices, const char *text, uint64_t *value,
                        struct tephra_error *error)
{
    error_describe(error, "choose from");
    for (*value = 0; choices[*value]; ++*value) {
        if (strcmp(choices[*value], text) == 0)
            return 0;
        list_word(error, choices[*value], *value == 0);
    }
    return -EINVAL;
}

static int parse_at_most(const char *text, uint64_t most, uint64_t *value, struct tephra_error *error)
{
    if (number_parse(text, value) < 0 || *value > most)
        return most < COUNT_MAX ? fail(error, -EINVAL, "expected a number from 0 to %" PRIu64, most)
                                : fail(error, -EINVAL, "expected a whole number");
    return 0;
}

static int parse_page(const struct chip_spec *spec, const char *text, uint64_t *value,
                      struct tephra_error *error)
{
    uint32_t pages = spec->geometry.block_size / spec->program_size;
    char block_text[32] = "";
    size_t length = strcspn(text, ":");
    if (text[length] && length < sizeof block_text)
        memcpy(block_text, text, length);
    uint64_t block, page;
    if (number_parse(block_text, &block) < 0 || number_parse(text + length + 1, &page) < 0 ||
        block >= spec->geometry.block_count || page >= pages)
        return fail(error, -EINVAL, "expected BLOCK:PAGE, from 0:0 to %" PRIu32 ":%" PRIu32,
                    spec->geometry.block_count - 1, pages - 1);
    *value = block << 32 | page;
    return 0;
}

static int parse_value(const struct chip *chip, const char *text, struct order *order,
                       struct tephra_error *error)
{
    if (order->fault->needs_ecc && chip_is_nor(chip))
        return fail(error, -EINVAL, "this chip is NOR, which has no ECC");
    switch (order->fault->kind) {
    case VALUE_PROBABILITY:
        return parse_probability(text, &order->value, error);
    case VALUE_CHOICE:
        return parse_choice(order->fault->choices, text, &order->value, error);
    case VALUE_PAGE:
        return parse_page(chip->spec, text, &order->value, error);
    case VALUE_BLOCK:
        return parse_at_most(text, chip->spec->geometry.block_count - 1, &order->value, error);
    case VALUE_SEED:
        return parse_at_most(text, UINT64_MAX, &order->value, error);
    default:
        return parse_at_most(text, COUNT_MAX, &order->value, error);
    }
}

static int parse_order(const struct chip *chip, const char *text, struct order *order,
                       struct tephra_error *error)
{
    *order = (struct order){0};
    if (strcmp(text, "none") == 0)
        return 0;
    size_t length = strcspn(text, "=");
    error_describe(error, "unknown fault; choose from none");
    for (const struct fault *fault = known_faults; fault < known_faults + FAULT_COUNT; fault++) {
        if (strlen(fault->help.name) == length && memcmp(fault->help.name, text, length) == 0) {
            order->fault = fault;
            return parse_value(chip, text + length + (text[length] == '='), order, error);
        }
        list_word(error, fault->help.name, false);
    }
    return -EINVAL;
}

static void disarm_all(struct state *state)
{
    for (enum word word = WORD_FIRST_FAULT; word < WORD_COUNT; word++)
        state_set(state, word, 0);
}

static int obey(struct state *state, const struct order *order, struct tephra_error *error)
{
    if (!order->fault) {
        disarm_all(state);
        return 0;
    }
    switch (order->fault->kind) {
    case VALUE_CUT:
        state_set(state, WORD_CUT_AT, state_operations(state) + order->value + 1);
        break;
    case VALUE_SEED:
        set_seed(state, order->value);
        break;
    case VALUE_COUNTDOWN:
        state_set(state, order->fault->word, order->value + 1);
        break;
    case VALUE_PAGE:
        if (!state_add_faulty_page(state,
                                   (struct faulty_page){(uint32_t)(order->value >> 32),
                                                        (uint32_t)order->value, order->fault->page_fault}))
            return fail(error, -EINVAL, "at most %d pages can be dead or unsteady at once", FAULTY_PAGES_MAX);
        break;
    case VALUE_BLOCK:
        if (state->records)
            state_add_health(state, (uint32_t)order->value, HEALTH_FAILED);
        break;
    default:
        state_set(state, order->fault->word, order->value);
    }
    return 0;
}

static bool strikes_once(const struct order *order)
{
    return order->fault && (order->fault->kind == VALUE_CUT || order->fault->kind == VALUE_COUNTDOWN);
}

/* A cut or a time-out is armed last, so that a process using the chip cannot meet it before its settings. */
static int inject_into(const struct chip *chip, struct state *state, const char *const *faults, size_t count,
                       struct tephra_error *error)
{
    struct order cut = {0}, timeout = {0};
    struct tephra_error cause;
    for (size_t i = 0; i < count; i++) {
        struct order order;
        int result = parse_order(chip, faults[i], &order, &cause);
        if (!order.fault || order.fault->kind == VALUE_CUT)
            cut = order;
        if (!order.fault || order.fault->kind == VALUE_COUNTDOWN)
            timeout = order;
        if (result == 0 && !strikes_once(&order))
            result = obey(state, &order, &cause);
        if (result < 0)
            return fail(error, result, "%.60s: %s", faults[i], cause.text);
    }
    int result = timeout.fault ? obey(state, &timeout, error) : 0;
    return result == 0 && cut.fault ? obey(state, &cut, error) : result;
}

int chip_inject_all(struct chip *chip, const char *const *faults, size_t count, struct tephra_error *error)
{
    if (chip->read_only)
        return fail(error, -EROFS,
                    "the chip is read-only, so no fault can be armed; make its file writable, on a disk that "
                    "has room");
    /* Rehearse on a copy of the words, with no blocks. */
    uint64_t words[WORD_COUNT];
    memcpy(words, chip->state.words, sizeof words);
    int result = inject_into(chip, &(struct state){.words = words}, faults, count, error);
    return result < 0 ? result : inject_into(chip, &chip->state, faults, count, error);
}

int chip_inject(struct chip *chip, const char *fault, struct tephra_error *error)
{
    return chip_inject_all(chip, &fault, 1, error);
}

static const char *choice_name(const char *const *choices, uint64_t value)
{
    for (; value > 0 && choices[1]; value--)
        choices++;
    return *choices;
}

/* Returns false if the fault has no word of its own, or is not armed. */
static bool format_fault(const struct state *state, const struct fault *fault, char *text, size_t size)
{
    uint64_t value = fault->word >= WORD_FIRST_FAULT ? state_get(state, fault->word) : 0;
    if (value == 0)
        return false;
    if (fault->kind == VALUE_CUT)
        value = value > state_operations(state) ? value - state_operations(state) - 1 : 0;
    if (fault->kind == VALUE_COUNTDOWN)
        value--;
    if (fault->kind == VALUE_PROBABILITY)
        (void)snprintf(text, size, "%s=%g", fault->help.name, state_probability(state, fault->word));
    else if (fault->kind == VALUE_CHOICE)
        (void)snprintf(text, size, "%s=%s", fault->help.name, choice_name(fault->choices, value));
    else
        (void)snprintf(text, size, "%s=%" PRIu64, fault->help.name, value);
    return true;
}

void chip_list_faults(const struct chip *chip, void (*visit)(void *context, const char *fault), void *context)
{
    char text[64];
    for (size_t i = 0; i < FAULT_COUNT; i++)
        if (format_fault(&chip->state, &known_faults[i], text, sizeof text))
            visit(context, text);
    for (uint32_t i = 0; i < FAULTY_PAGES_MAX; i++) {
        struct faulty_page page = state_faulty_page(&chip->state, i);
        if (page.fault == PAGE_SOUND)
            continue;
        (void)snprintf(text, sizeof text, "%s-page=%" PRIu32 ":%" PRIu32,
                       page.fault == PAGE_KILLED ? "kill" : "unsteady", page.block, page.page);
        visit(context, text);
    }
}
