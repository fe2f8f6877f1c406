/* Where a volume's update stands, as facts of a report. */
#ifndef TIMELINE_STATUS_H
#define TIMELINE_STATUS_H

#include "fs/tephra.h"
#include "tools/common/report.h"

/* All of it, for `update status`. */
void status_report(struct report *report, const struct tephra_update_status *status);

/* In brief, for `info`. */
void status_report_briefly(struct report *report, const struct tephra_update_status *status);

#endif
