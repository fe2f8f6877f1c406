/* Whatever is done to the flash without the key gives an error, or a whole state that the volume or its twin
 * once had. */
#include "fs/base/crc.h"
#include "fs/format/frame.h"
#include "tests/encryption/forger.h"
#include "tests/encryption/life.h"

#include <criterion/criterion.h>

enum { FEATURES_AT = 32, COUNTER_AT = 80 };

static struct life life;
static struct parts parts, theirs;
static struct unit victim;
static unsigned outcomes[OUTCOME_NEVER_WAS + 1];

static void start(struct tephra_geometry geometry)
{
    life_start(&life, geometry);
    forger_survey(&parts, &life.ours);
    unit_copy(&victim, &life.ours, 5);
    forger_renew_crcs(&parts, victim.bytes);
    cr_assert_arr_eq(victim.bytes, life.ours.bytes, victim.size, "the forger's CRCs are not the volume's");
    cr_assert_eq(life_judge(&life, &victim), OUTCOME_SAME, "%s", victim.error.text);
}

static void finish(void)
{
    unit_finish(&victim);
    life_finish(&life);
}

TestSuite(forgery, .fini = finish);

static void restore(void)
{
    memcpy(victim.bytes, life.ours.bytes, victim.size);
}

/* Judges the victim, and puts it back as it was. */
static enum outcome judge(const char *deed, const struct part *part, size_t detail)
{
    const enum outcome outcome = life_judge(&life, &victim);
    if (outcome == OUTCOME_NEVER_WAS)
        cr_assert_fail("%s, at the %s at %zu (%zu), shows what never was", deed, part_name(part), part->at,
                       detail);
    outcomes[outcome]++;
    restore();
    return outcome;
}

/* Whether plain damage to the part makes any difference. */
static bool is_needed(const struct part *part)
{
    victim.bytes[part->at + part->length - 1] ^= 1;
    return part->kind != PART_HEADER && judge("damage", part, 0) != OUTCOME_SAME;
}

/* A head that no longer parses looks torn, and so may end the log early. */
static void demand_error(enum outcome outcome, const struct part *part, size_t at)
{
    const bool may_end_log = part->kind == PART_HEAD && outcome == OUTCOME_OTHER_STATE;
    if (outcome != OUTCOME_ERROR && !may_end_log)
        cr_assert_fail("byte %zu of the %s at %zu was changed unnoticed", at, part_name(part), part->at);
}

static void change_every_byte(void)
{
    unsigned needed_kinds = 0;
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++) {
        const bool needed = is_needed(part);
        restore();
        needed_kinds |= (unsigned)needed << part->kind;
        for (size_t at = 0; at < part->length; at++) {
            victim.bytes[part->at + at] ^= (uint8_t)(1U << (part->at + at) % CHAR_BIT);
            forger_renew_crcs(&parts, victim.bytes);
            if (memcmp(victim.bytes + part->at, life.ours.bytes + part->at, part->length) == 0)
                continue; /* That was a byte of a CRC. */
            const enum outcome outcome = judge("a changed byte", part, at);
            if (needed)
                demand_error(outcome, part, at);
        }
    }
    cr_assert_eq(needed_kinds, (1U << PART_ANCHOR) - 1);
}

Test(forgery, no_changed_byte_of_nor_passes)
{
    start(UNIT_NOR);
    change_every_byte();
}

Test(forgery, no_changed_byte_of_nand_passes)
{
    start(UNIT_NAND);
    change_every_byte();
}

/* This leaves all that points to a part as it is, so only the part's own MAC can tell. */
Test(forgery, a_change_that_keeps_the_crc_is_reported_as_a_forgery)
{
    start(UNIT_NOR);
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++) {
        if (!is_needed(part) || part->length < FORGER_BLIND_SPAN) {
            restore();
            continue;
        }
        const size_t at = part->kind == PART_HEAD ? FRAME_PREFIX_SIZE : part->length - FORGER_BLIND_SPAN;
        forger_change_unseen(victim.bytes + part->at + at);
        victim.host.log[0] = victim.error.text[0] = '\0';
        struct tephra_check_totals totals;
        cr_assert(unit_check(&victim, TEPHRA_REPAIR_NONE, false, &totals) == 0 && totals.problems > 0,
                  "fsck passes the %s at %zu", part_name(part), part->at);
        cr_assert_eq(judge("an unseen change", part, at), OUTCOME_ERROR, "%s at %zu", part_name(part),
                     part->at);
        cr_assert(strstr(victim.host.log, "authentication") || strstr(victim.error.text, "authentication"),
                  "%s at %zu: %s%s", part_name(part), part->at, victim.host.log, victim.error.text);
    }
}

static void change_in_each(enum part_kind kind, size_t at, uint8_t bits)
{
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++)
        if (part->kind == kind)
            victim.bytes[part->at + at] ^= bits;
    forger_renew_crcs(&parts, victim.bytes);
}

static const struct part *first_of(enum part_kind kind)
{
    const struct part *part = parts.items;
    while (part->kind != kind)
        part++;
    return part;
}

Test(forgery, no_byte_can_be_changed_in_all_the_anchors_at_once)
{
    start(UNIT_NOR);
    const struct part *anchor = first_of(PART_ANCHOR);
    for (size_t at = 0; at < anchor->length - ANCHOR_CRC_SIZE; at++) {
        change_in_each(PART_ANCHOR, at, 2);
        cr_assert_eq(judge("a change to each anchor", anchor, at), OUTCOME_ERROR, "byte %zu", at);
    }
    for (size_t at = 0; at < HEADER_SIGNED_SIZE; at++) {
        change_in_each(PART_HEADER, at, 2);
        cr_assert_eq(judge("a change to each header", anchor, at), OUTCOME_ERROR, "byte %zu", at);
    }
}

Test(forgery, a_volume_whose_feature_bit_is_cleared_is_not_taken_for_a_plain_one)
{
    start(UNIT_NOR);
    change_in_each(PART_HEADER, FEATURES_AT, FEATURE_ENCRYPTION);
    struct tephra_check_totals totals;
    cr_assert_eq(unit_mount(&victim, false), -EKEYREJECTED);
    cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_ALL, true, &totals), -EKEYREJECTED);
    cr_assert_eq(tephra_mount(&victim.flash, &victim.host.calls, NULL, &victim.fs, NULL), -EUCLEAN);
    cr_assert_eq(victim.writes, 0);
}

Test(forgery, a_plain_volume_in_its_place_is_refused)
{
    start(UNIT_NOR);
    cr_assert_eq(tephra_format(&victim.flash, &victim.host.calls,
                               &(struct tephra_format_options){.force = true}, NULL),
                 0);
    cr_assert_eq(unit_mount(&victim, true), -EKEYREJECTED);
    cr_assert_not_null(strstr(victim.error.text, "not encrypted"));
}

/* A mount takes its sizes from the first header, which need not be the newest anchor's. */
Test(forgery, the_first_header_cannot_change_the_layout)
{
    start((struct tephra_geometry){TEPHRA_NOR, 4, 16 * KIB, 16, 0});
    enum { PAGE_SIZE_AT = 48 };
    victim.flash.geometry.page_size = victim.bytes[PAGE_SIZE_AT] = 2;
    forger_renew_crcs(&parts, victim.bytes);
    cr_assert_eq(unit_mount(&victim, true), -EUCLEAN);
    cr_assert_not_null(strstr(victim.error.text, "the anchor fails authentication"), "%s", victim.error.text);
}

/* Copies each part of the donor over each of ours that has its kind and length. */
static void replay_parts(const struct unit *donor)
{
    forger_survey(&theirs, donor);
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++) {
        const bool needed = is_needed(part) || part->kind == PART_ANCHOR;
        restore();
        unsigned copies = 0;
        for (const struct part *other = theirs.items; needed && other < theirs.items + theirs.count;
             other++) {
            /* The pieces of the sparse file are many, and all alike. */
            if (other->kind != part->kind || other->length != part->length ||
                (part->length < 8 && ++copies > 3))
                continue;
            memcpy(victim.bytes + part->at, donor->bytes + other->at, part->length);
            forger_renew_crcs(&parts, victim.bytes);
            (void)judge("a copy", part, other->at);
            if (donor != &life.ours)
                continue;
            memcpy(victim.bytes + part->at, donor->bytes + other->at, part->length);
            memcpy(victim.bytes + other->at, donor->bytes + part->at, part->length);
            forger_renew_crcs(&parts, victim.bytes);
            (void)judge("a swap", part, other->at);
        }
    }
}

/* Copies what lies between the starts of two frames, for every pair in a block. */
static void replay_frames(const struct unit *donor)
{
    const size_t block_size = victim.flash.geometry.block_size;
    for (const struct part *first = parts.items; first < parts.items + parts.count; first++) {
        for (const struct part *next = first + 1;
             first->kind == PART_HEAD && next <= parts.items + parts.count; next++) {
            const bool ends = next == parts.items + parts.count || next->block_at != first->block_at;
            if (!ends && next->kind != PART_HEAD)
                continue;
            const size_t end = ends ? first->block_at + block_size : next->at;
            memcpy(victim.bytes + first->at, donor->bytes + first->at, end - first->at);
            (void)judge("a run of frames", first, end);
            if (ends)
                break;
        }
    }
}

/* Takes each choice of the blocks that differ from the donor, and then puts each of its blocks in each place.
 */
static void replay_blocks(const struct unit *donor)
{
    const size_t size = victim.flash.geometry.block_size;
    size_t differing[16], count = 0;
    for (size_t at = 0; at < victim.size && count < sizeof differing / sizeof *differing; at += size)
        if (memcmp(donor->bytes + at, victim.bytes + at, size) != 0)
            differing[count++] = at;
    for (size_t choice = 0; choice < (size_t)1 << count; choice++) {
        for (size_t i = 0; i < count; i++)
            if (choice >> i & 1)
                memcpy(victim.bytes + differing[i], donor->bytes + differing[i], size);
        (void)judge("a choice of blocks", parts.items, choice);
    }
    for (size_t from = 0; from < victim.size; from += size) {
        for (size_t to = 0; to < victim.size && donor->bytes[from] != 0xFF; to += size) {
            memcpy(victim.bytes + to, donor->bytes + from, size);
            (void)judge("a moved block", parts.items, from / size * 100 + to / size);
        }
    }
}

/* Takes the donor's parts of some kinds, up to some address, so that they fit each other though not the rest.
 */
static void replay_kinds(const struct unit *donor)
{
    for (unsigned kinds = 1; kinds < 1U << PART_HEADER; kinds++) {
        for (const struct part *last = parts.items; last < parts.items + parts.count; last++) {
            if (last->kind != PART_SUMMARY && last->kind != PART_HEAD)
                continue;
            for (const struct part *part = parts.items; part <= last; part++)
                if (kinds >> part->kind & 1)
                    memcpy(victim.bytes + part->at, donor->bytes + part->at, part->length);
            (void)judge("some kinds of part", last, kinds);
        }
    }
}

static void replay_everything(void)
{
    const struct unit *const donors[] = {&life.ours, &life.earlier, &life.image, &life.twin};
    for (size_t i = 0; i < sizeof donors / sizeof(const struct unit *); i++) {
        replay_parts(donors[i]);
        replay_frames(donors[i]);
        replay_blocks(donors[i]);
    }
    replay_kinds(&life.twin);
    cr_assert(outcomes[OUTCOME_SAME] > 0 && outcomes[OUTCOME_OTHER_STATE] > 0 && outcomes[OUTCOME_ERROR] > 0);
}

Test(forgery, nothing_of_the_past_or_of_a_twin_mixes_with_nor)
{
    start(UNIT_NOR);
    replay_everything();
}

Test(forgery, nothing_of_the_past_or_of_a_twin_mixes_with_nand)
{
    start(UNIT_NAND);
    replay_everything();
}

/* A rebuild would otherwise take an old block for the newest. */
Test(forgery, a_header_cannot_give_its_frames_another_date)
{
    start(UNIT_NOR);
    const struct part *record = first_of(PART_RECORD);
    while (record->kind != PART_RECORD || !is_needed(record))
        record++;
    victim.bytes[record->block_at + COUNTER_AT] ^= 2;
    forger_renew_crcs(&parts, victim.bytes);
    struct tephra_check_totals totals;
    cr_assert(unit_check(&victim, TEPHRA_REPAIR_NONE, false, &totals) == 0 && totals.problems > 0);
}

Test(forgery, a_safe_repair_never_rebuilds_and_a_full_one_says_what_it_cannot_know)
{
    start(UNIT_NOR);
    change_in_each(PART_ANCHOR, first_of(PART_ANCHOR)->length - ANCHOR_CRC_SIZE - 1, 1);
    struct tephra_check_totals totals;
    cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_SAFE, false, &totals), 0, "%s", victim.error.text);
    cr_assert(totals.problems > 0 && totals.repaired == 0 && victim.writes == 0);
    cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_ALL, false, &totals), 0, "%s", victim.error.text);
    cr_assert_not_null(strstr(victim.host.log, "not that it is the newest"));
    cr_assert_eq(life_judge(&life, &victim), OUTCOME_SAME, "%s", victim.error.text);
}

/* It may mix times, but it takes nothing that was made up. */
Test(forgery, a_rebuild_takes_no_forged_node)
{
    start(UNIT_NOR);
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++)
        if (part->kind == PART_NODE)
            forger_change_unseen(victim.bytes + part->at + part->length - FORGER_BLIND_SPAN);
    struct tephra_check_totals totals;
    cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_ALL, false, &totals), 0, "%s", victim.error.text);
    cr_assert_eq(life_judge(&life, &victim), OUTCOME_SAME, "%s", victim.error.text);
}

/* Leaves the newest anchor with only its first copy, as one that a mount must repeat, and returns that. */
static uint8_t *drop_second_copy(void)
{
    const struct part *newest = parts.items;
    for (const struct part *part = parts.items; part < parts.items + parts.count; part++)
        if (part->kind == PART_HEADER && part[1].kind == PART_ANCHOR &&
            u32_at(victim.bytes + part->at + COUNTER_AT) > u32_at(victim.bytes + newest->at + COUNTER_AT))
            newest = part;
    memset(victim.bytes + newest[2].at, 0xFF, HEADER_SIZE + newest[3].length);
    return victim.bytes + newest[1].at;
}

Test(forgery, a_repair_does_not_repeat_a_forged_anchor_under_its_own_mac)
{
    enum { LAST_AT = 33 };
    start(UNIT_NOR);
    uint8_t *const last = drop_second_copy() + LAST_AT;
    memcpy(last, "forged!", sizeof "forged!");
    uint8_t *const crc = last - LAST_AT + u32_at(last - LAST_AT) - ANCHOR_CRC_SIZE;
    struct writer writer = writer_of(crc, ANCHOR_CRC_SIZE);
    put_u32(&writer, checksum(0, last - LAST_AT, (size_t)(crc - (last - LAST_AT))));
    struct tephra_check_totals totals;
    cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_ALL, false, &totals), 0, "%s", victim.error.text);
    cr_assert_gt(totals.repaired, 0);
    memset(last, 0, sizeof "forged!");
    cr_assert_not(unit_shows(&victim, "forged!", sizeof "forged!"));
}

Test(forgery, a_rebuild_with_the_exported_key_keeps_no_forged_envelope)
{
    uint8_t bytes[TEPHRA_KEY_SIZE];
    start(UNIT_NOR);
    cr_assert(unit_mount(&victim, true) == 0 && tephra_key_export(victim.fs, bytes) == 0);
    unit_abandon(&victim);
    victim.key = (struct tephra_key){sizeof victim.key, TEPHRA_KEY_VOLUME, victim.key.cipher,
                                     .secret = {bytes, sizeof bytes}};
    for (unsigned newest_is_lost = 0; newest_is_lost < 2; newest_is_lost++) {
        restore();
        change_in_each(PART_ANCHOR,
                       first_of(PART_ANCHOR)->length - ANCHOR_CRC_SIZE - ANCHOR_SECRETS_SIZE + 20, 1);
        if (newest_is_lost)
            memset(drop_second_copy(), 0, 2 * HEADER_SIZE);
        struct tephra_check_totals totals;
        struct tephra_key_status status = {.size = sizeof status};
        cr_assert_eq(unit_check(&victim, TEPHRA_REPAIR_ALL, false, &totals), 0, "%s", victim.error.text);
        cr_assert(unit_mount(&victim, true) == 0 && tephra_key_status(victim.fs, &status) == 0);
        cr_assert_not(status.has_user_key);
        unit_abandon(&victim);
    }
}
