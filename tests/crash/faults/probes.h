/* What is demanded of a damaged volume. Each probe works on a copy of its own. */
#ifndef TESTS_CRASH_FAULTS_PROBES_H
#define TESTS_CRASH_FAULTS_PROBES_H

#include "tests/crash/faults/specimen.h"

/* Does the harm to copies of the specimen, and demands that:
 *
 *   - no call gives a wrong byte;
 *   - a read-write mount gives an error or a message for whatever is gone, older or shorter;
 *   - fsck -y repairs all, and names each file that has lost anything, if the name can be known;
 *   - mounts after that work, and show what fsck saw;
 *   - fsck -p loses nothing;
 *   - fsck saves as much after a mount has cleaned the whole chip as it would have before;
 *   - a damaged file can be unlinked, and its space comes back. */
void probe_damage(const struct specimen *specimen, const struct harm *harm, struct dice dice);

#endif
