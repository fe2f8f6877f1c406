/* Random calls that suit the state of a model. Most succeed; some are meant to be refused. */
#ifndef TESTS_SUPPORT_WORKLOAD_H
#define TESTS_SUPPORT_WORKLOAD_H

#include "tests/support/dice.h"
#include "tests/support/mix.h"
#include "tests/support/model.h"

struct workload {
    struct dice dice;
    uint32_t longest_write; /* Files grow to about four times this. */
    uint32_t names;         /* How many different ones a directory can get. */
    uint32_t weights[PLAIN_KINDS];
};

/* The seed also decides which kinds of call are common and which are rare. */
struct workload workload_make(uint64_t seed, uint32_t longest_write);

struct operation workload_next(struct workload *workload, const struct model *model, enum mix mix);
struct operation workload_next_of(struct workload *workload, const struct model *model,
                                  enum operation_kind kind);

/* ---- workload_timeline.c ---- */

/* Any call for snapshots and updates, or a remount; and one of a kind. */
struct operation workload_next_on_timeline(struct workload *workload, const struct model *model);
struct operation workload_plan_on_timeline(struct workload *workload, const struct model *model,
                                           enum operation_kind kind);

#endif
