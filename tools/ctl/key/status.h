/* What `tephractl info` says of a volume's key. */
#ifndef KEY_STATUS_H
#define KEY_STATUS_H

#include "fs/tephra.h"
#include "tools/common/report.h"

void key_report(struct report *report, const struct tephra_key_status *status);

/* For a volume whose key has been erased. Only the mount's error tells whether that was finished. */
void key_report_erased(struct report *report);

#endif
