/* A snapshot's name from the command line, checked before any device is touched. */
#ifndef COMMON_SNAPSHOT_NAME_H
#define COMMON_SNAPSHOT_NAME_H

#define SNAPSHOTS_LEFT_OUT "this build of tephrafs has no snapshots or updates; build it without SNAPSHOTS=0"

/* Returns 0, or complains and returns a negative errno value. A build without snapshots takes no name. */
int snapshot_name_check(const char *name);

#endif
