/* What `tephractl info` makes of a volume's history of service. */
#ifndef CTL_SERVICE_H
#define CTL_SERVICE_H

#include "tools/common/report.h"
#include "tools/ctl/lifetime.h"

/* Reports the history, and the life that is left at that rate, or why it cannot tell. An endurance of 0 is
 * unknown. */
void service_report(struct report *report, const struct tephra_service *service, const struct wear_map *map);

#endif
