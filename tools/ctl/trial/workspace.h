/* A temporary directory for trying a user's program, and the promise that nothing outlives the trial.
 *
 * The work is done in a child process, which needs no signal handler and may exit at any point. However it
 * ends, a janitor then kills every process that it started, detaches every mount in the directory, and
 * removes it. The janitor has a process group of its own, so this holds even after a SIGKILL. */
#ifndef CTL_TRIAL_WORKSPACE_H
#define CTL_TRIAL_WORKSPACE_H

/* The exit code of a trial that could not be made. */
enum { EXIT_UNTESTED = 2 };

/* Absolute paths, without symbolic links. */
struct workspace {
    const char *mounts; /* For mount points. Any user can pass through it. */
    const char *files;  /* For chips and all else. It is private. */
};

typedef int workspace_fn(const struct workspace *workspace, void *context);

/* Makes the directory under $TMPDIR or /tmp. Returns the exit code that `work` returned, or EXIT_UNTESTED
 * after complaining. If a signal has stopped the work, this process dies of it too. */
int workspace_run(workspace_fn *work, void *context);

/* Removes a tree, whatever its modes, but nothing that is mounted in it. */
void workspace_remove(const char *path);

#endif
