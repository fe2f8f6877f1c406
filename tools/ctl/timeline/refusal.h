/* Why a volume has refused a change to its snapshots or its update, and what to do about it. */
#ifndef TIMELINE_REFUSAL_H
#define TIMELINE_REFUSAL_H

#include "tools/ctl/timeline/requests.h"

/* Complains of `code`. `status` is from before the change was asked. */
void refusal_explain(struct target *target, const struct change *change,
                     const struct tephra_update_status *status, int code);

/* The same for a request that only asks. */
void refusal_explain_question(const struct target *target, int code);

#endif
