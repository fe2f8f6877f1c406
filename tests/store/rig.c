#include "tests/store/rig.h"

#include <criterion/criterion.h>

static void start_media(struct rig *rig)
{
    struct layout layout;
    cr_assert_eq(layout_choose(&layout, &rig->fixture.flash->geometry, NULL), 0);
    rig->host = (struct host){.calls = rig->fixture.host.calls};
    rig->blocks = (struct blocks){.host = &rig->host, .ring_blocks = layout.ring_blocks};
    cr_assert_eq(media_init(&rig->media, rig->fixture.flash, &rig->blocks, &layout, 0), 0);
    cr_assert_eq(blocks_resize(&rig->blocks, media_block_count(&rig->media)), 0);
    rig->media.identity.birth = 1;
}

static void stop_media(struct rig *rig)
{
    media_destroy(&rig->media);
    blocks_destroy(&rig->blocks);
}

void rig_start(struct rig *rig, const char *chip)
{
    fixture_init(&rig->fixture, &(struct trial){.chip = chip}, NULL);
    start_media(rig);
}

void rig_restart(struct rig *rig)
{
    stop_media(rig);
    fixture_cut_power(&rig->fixture);
    start_media(rig);
}

void rig_finish(struct rig *rig)
{
    stop_media(rig);
    fixture_finish(&rig->fixture);
}

struct layout layout_for(const char *chip)
{
    struct chip_spec spec;
    struct layout layout;
    cr_assert_eq(chip_spec_parse(chip, &spec, NULL), 0, "%s", chip);
    const struct tephra_geometry geometry = chip_spec_geometry(&spec);
    cr_assert_eq(layout_choose(&layout, &geometry, NULL), 0, "%s", chip);
    return layout;
}

bool entries_equal(const struct entry *a, const struct entry *b)
{
    return key_compare(&a->key, &b->key) == 0 && pointer_equal(&a->pointer, &b->pointer) &&
           a->pointer.size == b->pointer.size && a->pointer.codec == b->pointer.codec;
}
