/* What happens when the library's own state is wrong. These tests reach inside it to make it so. */
#include "fs/posix/volume.h"
#include "fs/store/writing.h"
#include "tests/fs/subject.h"

TestSuite(invariants, .init = start_subject, .fini = finish_subject);

/* Demands that nothing more is written, whatever is asked, and that the next mount finds all that was synced.
 */
static void expect_read_only(const char *reason)
{
    const uint64_t changes = tap_changes(&subject.tap);
    cr_assert(strstr(subject.host.log, reason), "%s", subject.host.log);
    cr_assert(fixture_info(&subject).read_only);
    expect(try_make(TEPHRA_ROOT, "more", S_IFREG), -EROFS);
    (void)tephra_unmount(subject.fs);
    subject.fs = NULL;
    cr_assert_eq(tap_changes(&subject.tap), changes);
    fixture_mount(&subject);
    cr_assert(holds("kept", 5000, 1));
}

static struct store *store_with_a_file(void)
{
    put("kept", 5000, 1);
    fixture_sync(&subject);
    return subject.fs->store;
}

Test(invariants, a_broken_invariant_is_logged_with_its_place_and_stops_all_writing)
{
    struct store *store = store_with_a_file();
    subject.host.expects_bugs = true;
    make_file("new");
    store->writing->journal.log.head.at_risk_count = PAIR_DISTANCE_MAX + 1;
    expect(tephra_sync(subject.fs), -EIO);
    expect_read_only(HOST_BUG_MESSAGE "fs/store/write/head.c:");
}

Test(invariants, a_frame_that_overflows_is_not_sealed)
{
    struct store *store = store_with_a_file();
    subject.host.expects_bugs = true;
    put("new", 3000, 1);
    store->writing->journal.log.batch.demand = (struct demand){.entries = 1};
    const uint64_t changes = tap_changes(&subject.tap);
    expect(tephra_sync(subject.fs), -EIO);
    cr_assert_eq(tap_changes(&subject.tap), changes);
    expect_read_only(HOST_BUG_MESSAGE "fs/store/write/batch.c:");
}

Test(invariants, a_block_with_live_records_is_never_erased)
{
    struct store *store = store_with_a_file();
    const block_number block = locate("kept", 5000, 1).block;
    subject.host.expects_bugs = true;
    put("filler", 40 * KIB, 1);
    fixture_sync(&subject);
    store->writing->journal.log.head.header.next = block;
    blocks_clear(&store->blocks, block, BLOCK_IN_LOG);
    blocks_set(&store->blocks, block, BLOCK_FREE);
    cr_assert_lt(try_put("large", 200 * KIB, 1), (int64_t)(200 * KIB));
    expect_read_only(HOST_BUG_MESSAGE "fs/store/media/program.c:");
}

Test(invariants, an_account_that_goes_below_zero_stops_all_writing)
{
    struct store *store = store_with_a_file();
    store->blocks.table[locate("kept", 5000, 1).block].live = 1;
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "kept"), 0);
    expect_read_only("run fsck.tephrafs");
}
