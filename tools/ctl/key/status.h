/* What `tephractl info` says of a volume's key. */
#ifndef KEY_STATUS_H
#define KEY_STATUS_H

#include "fs/tephra.h"
#include "tools/common/report.h"

void key_report(struct report *report, const struct tephra_key_status *status);

#endif
