/* Jobs that may have to wait for the daemon's own mount, and so are left to a child process.
 *
 * Any path may lead through that mount: it may cover /dev or /run, or have become the root. So once the
 * daemon has mounted, it names no path but those below descriptors that it opened before. */
#ifndef SRC_ERRAND_H
#define SRC_ERRAND_H

/* Runs `job` in a child that nobody waits for. The child has only the two descriptors named, either of which
 * may be -1, so it keeps neither the device locked nor, unless it is given the kernel's channel, a dead
 * daemon's mount connected.
 * Returns 0 or a negative errno value. */
int errand_run(void (*job)(const void *context), const void *context, int kept, int also_kept);

#endif
