/* The problems that a repair has set out to put right. They are told only once it is known whether it has. */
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
    size_t earlier; /* So many are from censuses before the present one. */
};

/* `finding` is NULL for a problem of the whole volume. A later census mostly finds what follows from the
 * first repair, and that is left out. What it finds of another file is news. */
int ledger_add(struct ledger *ledger, const struct tephra_problem *problem, const struct finding *finding);

/* The same for the census after which no repair follows: nothing is left out, and nothing is in twice. */
int ledger_add_remaining(struct ledger *ledger, const struct tephra_problem *problem);

void ledger_destroy(struct ledger *ledger);

#endif
