/* The index, with the smallest cache, against a sorted array. */
#include "fs/store/index/tree.h"
#include "fs/store/media/program.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>
#include <errno.h>

enum { KEYS = 12000, LEAF_BLOCK = 2, VALUE_BLOCK = 1000 /* Beyond the chip, so only nodes count as live. */ };

static struct rig rig;
static struct tree tree;
static uint32_t values[KEYS]; /* By key, in order. 0: there is none. */
static struct pointer next_node;
static unsigned nodes_written;

static void start(void)
{
    rig_start(&rig, "nor:size=16M,block=64K");
    next_node = (struct pointer){.block = LEAF_BLOCK};
    cr_assert_eq(tree_setup(&tree, &rig.media, 0), 0);
    cr_assert_eq(tree_start(&tree, NULL), 0);
}

static void finish(void)
{
    tree_destroy(&tree);
    rig_finish(&rig);
}

TestSuite(tree, .init = start, .fini = finish);

static struct entry numbered_entry(uint32_t index)
{
    const struct key key = {.object = index / 30, .kind = (uint8_t)(index / 10 % 3), .offset = index % 10};
    return (struct entry){key, {.block = values[index] ? VALUE_BLOCK : BLOCK_NONE, .offset = values[index]}};
}

static int append_node(void *context, const void *node, uint32_t length, struct pointer *pointer)
{
    (void)context;
    if (next_node.offset + length > rig.media.layout.block_size)
        next_node = (struct pointer){.block = next_node.block + 1};
    *pointer = (struct pointer){next_node.block, next_node.offset,          length,
                                length,          checksum(0, node, length), .codec = 0};
    next_node.offset += length;
    nodes_written++;
    return media_program(&rig.media, pointer->block, pointer->offset, node, length);
}

/* Returns how many nodes it wrote. */
static unsigned checkpoint(void)
{
    nodes_written = 0;
    cr_assert_eq(tree_write(&tree, append_node, NULL), 0);
    tree_written(&tree);
    return nodes_written;
}

static void reload(void)
{
    const struct pointer root = tree.root->stored;
    const struct totals totals = tree.accounts.totals;
    tree_destroy(&tree);
    cr_assert_eq(tree_setup(&tree, &rig.media, 0), 0);
    tree.accounts.totals = totals;
    cr_assert_eq(tree_start(&tree, &root), 0);
}

/* One transaction, for keys that are `step` apart. */
static void set(uint32_t first, uint32_t count, uint32_t step, uint32_t value)
{
    bool right = true;
    for (uint32_t i = 0, index = first; i < count; i++, index = (index + step) % KEYS) {
        const struct entry old = numbered_entry(index);
        right &= tree_prepare(&tree, &old.key, value ? count : 0) == (values[index] != 0);
    }
    for (uint32_t i = 0, index = first; i < count && right; i++, index = (index + step) % KEYS) {
        const struct entry old = numbered_entry(index);
        values[index] = value;
        const struct entry new = numbered_entry(index);
        const struct pointer replaced = tree_set(&tree, &new);
        right &= pointer_equal(&replaced, &old.pointer);
    }
    if (!right)
        cr_assert_fail("the transaction from key %u with value %u", first, value);
}

static void set_all(uint32_t value)
{
    for (uint32_t index = 0; index < KEYS; index++)
        set(index, 1, 1, value);
}

static void expect_as_the_array(void)
{
    struct key from = KEY_FIRST;
    struct entry found;
    for (uint32_t index = 0; index < KEYS; index++) {
        const struct entry expected = numbered_entry(index);
        bool right = tree_find(&tree, &expected.key, &found.pointer) == 0 &&
                     pointer_equal(&found.pointer, &expected.pointer);
        if (values[index]) {
            right &= tree_seek(&tree, &from, &expected.key, &found) == -ENOENT &&
                     tree_seek(&tree, &from, &KEY_END, &found) == 0 && entries_equal(&found, &expected);
            from = key_after(expected.key);
        }
        if (!right)
            cr_assert_fail("key %u differs", index);
    }
    cr_assert_eq(tree_seek(&tree, &from, &KEY_END, &found), -ENOENT);
}

/* Of all that the root leads to. It loads them past the cache's limit. */
static void count_nodes(struct node *node, uint64_t *count, uint64_t *bytes)
{
    ++*count;
    *bytes += node->stored.length;
    for (uint32_t i = 0; node->children && i < node->count; i++) {
        struct node *child;
        cr_assert_eq(node_get_child(&tree.cache, node, i, &child), 0);
        count_nodes(child, count, bytes);
    }
}

/* Returns the number of nodes. */
static uint64_t expect_exact_accounts(void)
{
    uint64_t count = 0, bytes = 0, live = 0;
    count_nodes(tree.root, &count, &bytes);
    for (block_number block = 0; block < rig.blocks.count; block++)
        live += rig.blocks.table[block].live;
    cr_assert_eq(tree.accounts.totals.node_bytes, bytes);
    cr_assert_eq(live, bytes + count * RECORD_WEIGHT);
    return count;
}

Test(tree, random_transactions_leave_what_they_leave_in_an_array)
{
    struct dice dice = {1};
    unsigned highest = 0;
    for (uint32_t round = 0; round < 24; round++) {
        const bool growing = round / 6 % 2 == 0;
        for (uint32_t i = 1; i <= 400; i++) {
            const uint32_t first = dice_below(&dice, KEYS), count = 1 + dice_below(&dice, TREE_INSERTS_MAX);
            const uint32_t step = dice_one_in(&dice, 4) ? 37 : 1;
            set(first, count, step, dice_one_in(&dice, 16) == growing ? 0 : i);
            if (dice_one_in(&dice, 50))
                (void)checkpoint();
        }
        expect_as_the_array();
        (void)checkpoint();
        if (round % 2)
            reload();
        (void)expect_exact_accounts();
        highest = tree.root->label.level > highest ? tree.root->label.level : highest;
    }
    expect_as_the_array();
    cr_assert_eq(highest, 2);
}

Test(tree, rising_keys_leave_full_nodes)
{
    set_all(1);
    const uint32_t leaves = KEYS / (rig.media.layout.fanout - 1) + 1;
    cr_assert_leq(checkpoint(), leaves + leaves / (rig.media.layout.fanout - 1) + 2);
}

Test(tree, the_cache_keeps_to_its_limit_and_a_change_writes_one_path)
{
    set_all(1);
    (void)checkpoint();
    expect_as_the_array();
    cr_assert_leq(tree.cache.clean, tree.cache.limit + tree.root->label.level);
    cr_assert_eq(checkpoint(), 0);
    set(KEYS / 2, 1, 1, 2);
    cr_assert_eq(checkpoint(), 3);
}

Test(tree, deleting_merges_nodes_and_lowers_the_root)
{
    set_all(1);
    (void)checkpoint();
    cr_assert_eq(tree.root->label.level, 2);
    set_all(0);
    (void)checkpoint();
    cr_assert_leq(tree.root->label.level, 1);
    set(0, 1, 1, 1);
    set(KEYS - 1, 1, 1, 1);
    (void)checkpoint();
    cr_assert_eq(expect_exact_accounts(), 1);
    reload();
    expect_as_the_array();
}

Test(tree, moving_the_nodes_out_of_a_block_empties_it)
{
    set_all(1);
    (void)checkpoint();
    reload();
    const block_number last = next_node.block;
    next_node = (struct pointer){.block = last + 1};
    for (block_number block = LEAF_BLOCK; block <= last; block++) {
        cr_assert_gt(rig.blocks.table[block].live, 0);
        cr_assert_eq(tree_move_nodes_in(&tree, block), 0);
        (void)checkpoint();
        cr_assert_eq(rig.blocks.table[block].live, 0);
    }
    expect_as_the_array();
}

Test(tree, running_out_of_memory_in_a_split_changes_no_key)
{
    struct test_host *host = &rig.fixture.host;
    unsigned failures = 0;
    for (uint32_t index = 0; index < KEYS; index++) {
        const struct entry entry = numbered_entry(index);
        for (uint64_t nth = 1;; nth++, failures++) {
            host->failing_allocation = host->allocations + nth;
            if (tree_prepare(&tree, &entry.key, 1) != -ENOMEM)
                break;
        }
        host->failing_allocation = 0;
        set(index, 1, 1, 1);
    }
    cr_assert_gt(failures, KEYS / rig.media.layout.fanout);
    (void)checkpoint();
    reload();
    expect_as_the_array();
}
