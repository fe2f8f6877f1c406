/* The problems that a repair has set out to fix. They are reported once it is known which were fixed. */
#ifndef FS_CHECK_LEDGER_H
#define FS_CHECK_LEDGER_H

#include "fs/base/list.h"
#include "fs/check/fault.h"

struct ledger_line {
    char *text, *path; /* In one allocation, which starts with the text. */
    struct key key;    /* Of its finding, or KEY_FIRST. */
    bool remains;      /* The last census has found it too. */
};

/* Starts zeroed, but for the host. */
struct ledger {
    const struct host *host;
    LIST_OF(struct ledger_line) lines;
    size_t earlier; /* How many of the lines are from censuses before the present one. */
};

/* Adds a problem; `finding` is NULL if it is of the whole volume. A later census mostly finds consequences of
 * the first repair, and those are left out. What it finds in another file is added. */
int ledger_add(struct ledger *ledger, const struct tephra_problem *problem, const struct finding *finding);

/* Like ledger_add, for the last census. It leaves nothing out, and marks each problem as remaining. */
int ledger_add_remaining(struct ledger *ledger, const struct tephra_problem *problem);

void ledger_destroy(struct ledger *ledger);

#endif
