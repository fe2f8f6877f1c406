#include "tests/fuzz/plan.h"

#include "tests/fuzz/specimens.h"

#include <string.h>

enum { HEAD_SIZE = offsetof(struct plan, harms) };

/* libFuzzer keeps the inputs that reach furthest, which are the slowest. These odds hold them to a small
 * share. */
enum { KEEP_LARGE_ONE_IN = 5, KEEP_THOROUGH_ONE_IN = 12 };

struct plan plan_parse(const uint8_t *bytes, size_t size)
{
    struct plan plan = {0};
    if (size > offsetof(struct plan, harm_count))
        size = offsetof(struct plan, harm_count);
    if (size > 0)
        memcpy(&plan, bytes, size);
    plan.specimen %= SPECIMEN_COUNT;
    plan.harm_count = (uint8_t)(size > HEAD_SIZE ? (size - HEAD_SIZE) / sizeof(struct harm) : 0);
    for (unsigned i = 0; i < plan.harm_count; i++)
        plan.harms[i].kind %= HARM_KINDS;
    return plan;
}

static void set_number(uint8_t bytes[2], uint64_t number)
{
    bytes[0] = (uint8_t)number;
    bytes[1] = (uint8_t)(number >> 8);
}

/* Half are small, since most fields count or number something of which a specimen has few. */
static uint32_t pick_value(struct dice *dice)
{
    return dice_one_in(dice, 2) ? dice_below(dice, 20) : dice_below(dice, UINT16_MAX + 1);
}

static struct harm pick_harm(struct dice *dice)
{
    struct harm harm = {
        .kind = (uint8_t)dice_below(dice, dice_one_in(dice, 3) ? HARM_KINDS : HARM_ERASE_PAGE),
        .aim = (uint8_t)dice_below(dice, PART_KINDS),
    };
    const bool twinned = harm.aim == PART_ANCHOR || harm.aim == PART_ANCHOR_HEADER;
    if (dice_one_in(dice, 5))
        harm.aim |= AIM_ANY;
    if (twinned ? !dice_one_in(dice, 4) : dice_one_in(dice, 12))
        harm.aim |= AIM_EVERY;
    set_number(harm.part, dice_roll(dice));
    set_number(harm.offset, dice_roll(dice));
    set_number(harm.value, pick_value(dice));
    return harm;
}

static void adjust(struct harm *harm, struct dice *dice)
{
    switch (dice_below(dice, 5)) {
    case 0:
        set_number(harm->part, dice_roll(dice));
        break;
    case 1:
        set_number(harm->offset, plan_number(harm->offset) + dice_below(dice, 9) - 4);
        break;
    case 2:
        harm->kind = pick_harm(dice).kind;
        break;
    default:
        set_number(harm->value, pick_value(dice));
    }
}

static uint8_t pick_settings(struct dice *dice)
{
    return (uint8_t)((dice_one_in(dice, 3) ? SET_REAL_CRC : 0) |
                     (dice_one_in(dice, 12) ? SET_IMAGE_FILE : 0) |
                     (dice_one_in(dice, 30) ? SET_READ_ONLY_DEVICE : 0) |
                     (dice_one_in(dice, 4) ? SET_TINY_CACHE : 0) | (dice_one_in(dice, 3) ? SET_THOROUGH : 0) |
                     (dice_one_in(dice, 3) ? SET_SYSTEM : 0) | (dice_one_in(dice, 3) ? SET_SNAPSHOTS : 0) |
                     (dice_one_in(dice, 4) ? SET_NO_KEY : 0));
}

static void mutate(struct plan *plan, struct dice *dice)
{
    struct harm *chosen = &plan->harms[dice_below(dice, plan->harm_count)];
    const unsigned way = plan->harm_count == 0 ? 0 : dice_below(dice, 16);
    if (way < 4 && plan->harm_count < HARMS_MAX)
        plan->harms[plan->harm_count++] = pick_harm(dice);
    else if (way < 6)
        *chosen = pick_harm(dice);
    else if (way < 9)
        *chosen = plan->harms[--plan->harm_count];
    else if (way < 12)
        adjust(chosen, dice);
    else if (way == 12)
        plan->specimen = (uint8_t)dice_below(dice, SPECIMEN_COUNT);
    else if (way == 13)
        plan->settings = pick_settings(dice);
    else if (way == 14)
        plan->mode = (uint8_t)dice_roll(dice);
    else
        plan->seed = (uint8_t)dice_roll(dice);
}

/* With a single harm, no other has stopped the mount before it is met. */
static struct plan pick_plan(struct dice *dice)
{
    struct plan plan = {.specimen = (uint8_t)dice_below(dice, SPECIMEN_COUNT), .harm_count = 1};
    plan.settings = pick_settings(dice);
    plan.mode = (uint8_t)dice_roll(dice);
    plan.seed = (uint8_t)dice_roll(dice);
    plan.harms[0] = pick_harm(dice);
    return plan;
}

size_t plan_mutate(uint8_t *bytes, size_t size, size_t room, struct dice *dice)
{
    struct plan plan = plan_parse(bytes, size);
    if (size < HEAD_SIZE || dice_one_in(dice, 6))
        plan = pick_plan(dice);
    else
        mutate(&plan, dice);
    while (specimen_is_large(plan.specimen) && !dice_one_in(dice, KEEP_LARGE_ONE_IN))
        plan.specimen = (uint8_t)dice_below(dice, SPECIMEN_COUNT);
    if (!dice_one_in(dice, KEEP_THOROUGH_ONE_IN))
        plan.settings &= (uint8_t)~SET_THOROUGH;

    size = HEAD_SIZE + plan.harm_count * sizeof(struct harm);
    if (size > room)
        size = room;
    memcpy(bytes, &plan, size);
    return size;
}
