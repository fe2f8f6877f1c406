/* All that someone without the key can work out of a volume: where each of its parts lies, and how to make
 * their CRCs right after a change. */
#ifndef TESTS_ENCRYPTION_FORGER_H
#define TESTS_ENCRYPTION_FORGER_H

#include "tests/encryption/unit.h"

enum part_kind { PART_RECORD, PART_NODE, PART_SUMMARY, PART_HEAD, PART_ANCHOR, PART_HEADER, PART_KINDS };

enum { PARTS_MAX = 1024, CRC_PLACES_MAX = 24 };

struct part {
    enum part_kind kind;
    size_t at, length;
    size_t block_at; /* Where its block starts. */

    /* Of a record or a node: the tables, nodes and summaries that have its CRC. Equal records share them. */
    uint32_t crc;
    size_t crc_places[CRC_PLACES_MAX];
    size_t crc_count;
};

/* Those of a block stand in the order of their addresses. */
struct parts {
    struct part items[PARTS_MAX];
    size_t count;
};

const char *part_name(const struct part *part);

/* Lists the parts of a volume that has not been changed, live or not. */
void forger_survey(struct parts *parts, const struct unit *unit);

void forger_renew_crcs(const struct parts *parts, uint8_t *bytes);

/* Changes the FORGER_BLIND_SPAN bytes at `at`, and no CRC that covers them all notices. */
enum { FORGER_BLIND_SPAN = 5 };
void forger_change_unseen(uint8_t *at);

#endif
