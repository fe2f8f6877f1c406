#include "tests/check/damage.h"

#include "fs/posix/volume.h"
#include "fs/store/scan/nodes.h"
#include "hal/sim/emulator/array.h"

#include <stdlib.h>
#include <string.h>

static void note_problem(void *context, const struct tephra_problem *problem)
{
    struct verdict *verdict = context;
    const size_t length = strlen(verdict->text);
    (void)snprintf(verdict->text + length, sizeof verdict->text - length, "%s: %s%s\n",
                   problem->path ? problem->path : "", problem->text, problem->repaired ? " (repaired)" : "");
}

struct verdict try_check(struct fixture *fixture, enum tephra_repair repair, bool rebuild)
{
    struct verdict verdict = {0};
    struct tephra_error error = {""};
    const struct tephra_check_options options = {
        .repair = repair, .rebuild = rebuild, .context = &verdict, .report = note_problem};
    verdict.status = tephra_check(fixture->flash, &fixture->host.calls, &options, &verdict.totals, &error);
    if (verdict.status < 0)
        (void)snprintf(verdict.text, sizeof verdict.text, "%s", error.text);
    if (fixture->trial.trace)
        (void)fputs(verdict.text, stderr);
    return verdict;
}

struct verdict must_check(struct fixture *fixture, enum tephra_repair repair, bool rebuild)
{
    const uint64_t changes = tap_changes(&fixture->tap);
    const struct verdict verdict = try_check(fixture, repair, rebuild);
    require(fixture, verdict.status == 0, "the check failed: %s", verdict.text);
    require(fixture, repair != TEPHRA_REPAIR_NONE || tap_changes(&fixture->tap) == changes,
            "the check wrote");
    return verdict;
}

struct verdict must_repair(struct fixture *fixture, enum tephra_repair repair, bool rebuild)
{
    const struct verdict verdict = must_check(fixture, repair, rebuild);
    require(fixture, verdict.totals.repaired == verdict.totals.problems, "problems are left:\n%s",
            verdict.text);
    fixture_check(fixture);
    return verdict;
}

uint8_t byte_at(const struct fixture *fixture, uint64_t address)
{
    const uint32_t unit = fixture->flash->geometry.block_size;
    uint8_t byte;
    require(fixture,
            chip_peek(fixture->chip, (uint32_t)(address / unit), (uint32_t)(address % unit), &byte, 1) == 0,
            "the chip cannot be read");
    return byte;
}

void fill_bytes(struct fixture *fixture, uint64_t address, uint64_t length, uint8_t byte)
{
    const uint32_t unit = fixture->flash->geometry.block_size;
    uint8_t bytes[512];
    memset(bytes, byte, sizeof bytes);
    for (const uint64_t end = address + length; address < end;) {
        const uint64_t room = sizeof bytes - address % sizeof bytes;
        const uint32_t piece = (uint32_t)(end - address < room ? end - address : room);
        require(fixture,
                chip_poke(fixture->chip, (uint32_t)(address / unit), (uint32_t)(address % unit), bytes,
                          piece) == 0,
                "the chip cannot be changed");
        address += piece;
    }
}

void flip_byte(struct fixture *fixture, uint64_t address, uint8_t bits)
{
    fill_bytes(fixture, address, 1, byte_at(fixture, address) ^ bits);
}

static struct tephra *mount_to_look(struct fixture *fixture)
{
    struct tephra *fs;
    struct tephra_error error;
    const struct tephra_mount_options options = {.read_only = true};
    require(fixture, tephra_mount(fixture->flash, &fixture->host.calls, &options, &fs, &error) == 0, "%s",
            error.text);
    return fs;
}

void wipe_anchors(struct fixture *fixture)
{
    struct layout layout;
    require(fixture, layout_choose(&layout, &fixture->flash->geometry, NULL) == 0, "no layout fits");
    for (uint32_t block = 0, wiped = 0; wiped < layout.ring_blocks; block++) {
        if (chip_block_info(fixture->chip, block).factory_bad)
            continue;
        fill_bytes(fixture, (uint64_t)block * layout.block_size, layout.block_size, 0xFF);
        wiped++;
    }
}

struct landmarks find_landmarks(struct fixture *fixture)
{
    struct tephra *fs = mount_to_look(fixture);
    struct store *store = fs->store;
    struct media *media = &store->media;
    struct walk walk;
    struct held_frame *held;
    require(fixture, walk_start(&walk, media, store->found.anchor.block) == 0, "the log has no header");
    walk.offset = store->found.anchor.offset;
    require(fixture, walk_next(&walk, &held) == 0 && held, "the log has no checkpoint");
    const struct frame *frame = &held->frame;
    const struct landmarks landmarks = {media->layout.block_size, media_address(media, store->ring.safe, 0),
                                        media_address(media, frame->block, frame->start),
                                        frame->head_length + frame->node_bytes + frame->summary_bytes};
    host_release(media->host, held);
    tephra_abandon(fs);
    return landmarks;
}

uint64_t find_data(struct fixture *fixture)
{
    struct tephra *fs = mount_to_look(fixture);
    struct store *store = fs->store;
    struct entry entry = {0};
    while (entry.key.kind != KIND_DATA) {
        const struct key from = key_after(entry.key);
        require(fixture, tree_seek(&store->tree, &from, &KEY_END, &entry) == 0, "no file has data");
    }
    const uint64_t address = media_address(&store->media, entry.pointer.block, entry.pointer.offset);
    tephra_abandon(fs);
    return address;
}

void wipe_summaries(struct fixture *fixture)
{
    struct tephra *fs = mount_to_look(fixture);
    struct media *media = &fs->store->media;
    for (block_number block = media->layout.ring_blocks; block < media_block_count(media); block++) {
        struct walk walk;
        struct held_frame *held;
        for (const int status = walk_start(&walk, media, block);
             status == 0 && walk_next(&walk, &held) == 0 && held;) {
            const struct frame *frame = &held->frame;
            fill_bytes(fixture,
                       media_address(media, block, frame->start + frame->head_length + frame->node_bytes),
                       frame->summary_bytes, 0);
            host_release(media->host, held);
        }
    }
    tephra_abandon(fs);
}

struct node_search {
    unsigned level, skip;
    struct pointer found;
};

static int find_node(void *context, const struct visited_node *node)
{
    struct node_search *search = context;
    search->found = node->stored;
    return !node->damaged && node->label.level == search->level && search->skip-- == 0;
}

bool wipe_node(struct fixture *fixture, unsigned level, unsigned n)
{
    struct tephra *fs = mount_to_look(fixture);
    struct store *store = fs->store;
    struct node_search search = {level, n, {0}};
    const struct node_visitor visitor = {find_node, &search, false};
    const bool found = nodes_visit_index(store, &visitor) == 1;
    if (found)
        fill_bytes(fixture, media_address(&store->media, search.found.block, search.found.offset),
                   search.found.length, 0);
    tephra_abandon(fs);
    return found;
}

unsigned effort(unsigned trials)
{
    const char *factor = getenv("TEPHRA_EFFORT");
    return trials * (factor ? (unsigned)strtoul(factor, NULL, 10) : 1);
}
