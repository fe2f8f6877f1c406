/* Checks that the accounts agree with the index, and that every record passes its CRC. */
#include "fs/posix/volume.h"
#include "hal/error.h"

#include <errno.h>
#include <string.h>

struct tally {
    struct journal *journal;
    uint32_t *live;
    struct space space;
};

static int tally_node(struct tally *tally, struct node *node)
{
    struct journal *journal = tally->journal;
    if (pointer_on_flash(&node->stored))
        tally->live[node->stored.block] += record_weight(&node->stored);
    int status = 0;
    for (uint32_t i = 0; i < node->count && status == 0; i++) {
        const struct entry *entry = &node->entries[i];
        struct node *child;
        if (node->children) {
            status = node_get_child(&journal->tree.cache, node, i, &child);
            status = status < 0 ? status : tally_node(tally, child);
        } else if ((status = journal_load(journal, &entry->pointer)) == 0) {
            space_replace(&tally->space, &journal->media.layout, &(struct pointer){.block = BLOCK_NONE},
                          entry);
            if (pointer_on_flash(&entry->pointer))
                tally->live[entry->pointer.block] += record_weight(&entry->pointer);
        }
    }
    return status;
}

int tephra_verify(struct tephra *fs, struct tephra_error *error)
{
    struct journal *journal = &fs->store.journal;
    const struct blocks *blocks = &journal->blocks;
    struct tally tally = {.journal = journal,
                          .live = host_allocate_zeroed(journal->host, blocks->count, sizeof(uint32_t))};
    int status = tally.live ? tally_node(&tally, journal->tree.root) : -ENOMEM;
    if (status == -EIO)
        status = fail(error, -EUCLEAN, "a record or node is damaged");
    if (status == 0 && memcmp(&tally.space, &journal->space, sizeof tally.space) != 0)
        status = fail(error, -EUCLEAN, "the space accounts are wrong");
    for (block_number block = 0; status == 0 && block < blocks->count; block++)
        if (tally.live[block] != blocks->table[block].live ||
            (tally.live[block] && blocks_has(blocks, block, BLOCK_FREE)))
            status = fail(error, -EUCLEAN, "block %u has %u live bytes, not %u", block, tally.live[block],
                          blocks->table[block].live);
    host_release(journal->host, tally.live);
    return status;
}

int tephra_check(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_check_options *options, struct tephra_check_totals *totals,
                 struct tephra_error *error)
{
    struct tephra *fs;
    struct tephra_error problem;
    int status = tephra_mount(flash, host, &(struct tephra_mount_options){.read_only = true}, &fs, error);
    if (status < 0)
        return status;
    status = tephra_verify(fs, &problem);
    tephra_abandon(fs);
    *totals = (struct tephra_check_totals){.problems = status == -EUCLEAN};
    if (status == -EUCLEAN && options && options->report)
        options->report(options->context, &(struct tephra_problem){.text = problem.text});
    return status == -EUCLEAN ? 0 : status;
}
