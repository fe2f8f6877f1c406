/* The fuzzers find nothing if their specimens lack a structure, or their own checks are blind. */
#include "tests/fuzz/contents.h"
#include "tests/fuzz/targets.h"
#include "tests/fuzz/walk.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <signal.h>
#include <string.h>

static size_t size_of(const struct ram_flash *ram)
{
    return (size_t)ram->unit_count * ram->flash.geometry.block_size;
}

Test(harness, the_specimens_have_every_structure)
{
    struct subject *subject = subject_start();
    unsigned current[PART_KINDS] = {0}, cold = 0, compressed = 0, orphans = 0;
    for (unsigned i = 0; i < SPECIMEN_COUNT; i++) {
        const struct parts *parts = &subject->blind[i].parts;
        for (unsigned kind = 0; kind < PART_KINDS; kind++) {
            current[kind] += parts->current[kind].count > 0;
            cr_assert_eq(parts->all[kind].count, subject->real[i].parts.all[kind].count);
        }
        cold += parts->cold_frames > 0;
        compressed += parts->compressed_extents > 0;
        orphans += parts->orphans > 0;
    }
    for (unsigned kind = 0; kind < PART_KINDS; kind++)
        cr_assert_geq(current[kind], 2, "%u specimens have a %s", current[kind], part_kind_name(kind));
    cr_assert(cold >= 2 && compressed >= 2 && orphans >= 2, "%u, %u and %u", cold, compressed, orphans);
    subject_stop(subject);
}

Test(harness, an_unharmed_specimen_passes_in_every_mode)
{
    struct subject *subject = subject_start();
    for (unsigned i = 0; i < 16 * SPECIMEN_COUNT; i++) {
        const uint8_t specimen = (uint8_t)(i % SPECIMEN_COUNT), mode = (uint8_t)(i / SPECIMEN_COUNT);
        const uint8_t input[] = {specimen, (i % 5 ? SET_REAL_CRC : SET_THOROUGH) | (i % 3 ? 0 : SET_SYSTEM),
                                 mode, (uint8_t)i};
        /* A mount by number is for a dump that has left the bad blocks out. */
        const bool misnumbered = mode % 8 == 7 && subject->real[specimen].ram.units[1].bad;
        cr_assert(mount_target.run(subject, input, sizeof input) || misnumbered, "input %u does not mount",
                  i);
        cr_assert(check_target.run(subject, input, sizeof input), "input %u does not check clean", i);
    }
    subject_stop(subject);
}

Test(harness, an_unharmed_specimen_passes_without_its_key)
{
    struct subject *subject = subject_start();
    unsigned locked = 0;
    for (unsigned i = 0; i < 2 * SPECIMEN_COUNT; i++) {
        const uint8_t input[] = {(uint8_t)(i / 2), SET_NO_KEY | (i % 2 ? SET_REAL_CRC : SET_SYSTEM)};
        cr_assert(mount_target.run(subject, input, sizeof input), "input %u does not mount", i);
        cr_assert(check_target.run(subject, input, sizeof input), "input %u does not check clean", i);
        locked += subject_is_locked(subject);
    }
    cr_assert_geq(locked, 4);
    subject_stop(subject);
}

Test(harness, no_input_leaves_a_trace_for_the_next)
{
    struct subject *subject = subject_start();
    struct dice dice = {1};
    unsigned changed = 0;
    for (unsigned i = 0; i < 500; i++) {
        uint8_t input[sizeof(struct plan)];
        const struct plan plan = plan_parse(input, plan_mutate(input, 0, sizeof input, &dice));
        subject_prepare(subject, &plan);
        struct ram_flash *ram = subject->ram;
        changed += memcmp(ram->bytes, ram->saved_bytes, size_of(ram)) != 0;
        tephra_abandon(subject_mount(subject, (struct tephra_mount_options){0}, NULL));
        ram_flash_restore(ram);
        cr_assert(memcmp(ram->bytes, ram->saved_bytes, size_of(ram)) == 0);
    }
    cr_assert_gt(changed, 350);
    subject_stop(subject);
}

Test(harness, a_wrong_byte_is_told_from_a_hole)
{
    uint8_t bytes[100];
    contents_fill(2, 1000, bytes, sizeof bytes);
    memset(bytes, 0, 10);
    cr_assert(contents_match(2, 1000, bytes, sizeof bytes));
    cr_assert_not(contents_match(3, 1000, bytes, sizeof bytes));
    cr_assert_not(contents_match(2, 1001, bytes, sizeof bytes));
}

static struct arena arena;

static void start_arena(void)
{
    cr_redirect_stderr();
    arena_init(&arena);
}

Test(harness, a_leak_aborts, .init = start_arena, .signal = SIGABRT)
{
    arena_allocate(&arena, 1);
    arena_reset(&arena);
}

Test(harness, a_second_release_aborts, .init = start_arena, .signal = SIGABRT)
{
    void *memory = arena_allocate(&arena, 1);
    arena_release(&arena, memory);
    arena_release(&arena, memory);
}

Test(harness, a_huge_allocation_aborts, .init = start_arena, .signal = SIGABRT)
{
    arena_allocate(&arena, ARENA_LIVE_MAX + 1);
}
